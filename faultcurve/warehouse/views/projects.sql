-- Each project's source and freshness. One that has only failed has just is_stale and last_error.
SELECT
    project, -- The project's name in the settings.
    o.description, -- From the settings.
    s.kind, -- jira, bugzilla, github, table or counts.
    s.address AS source, -- The tracker's address, or the file's name.
    o.split, -- How faults are given to versions.
    o.observed_until, -- The end of observation.
    o.as_of, -- The --as-of date of the published figures, if any.
    s.synced_at, -- When the source was last read to its end.
    coalesce(o.has_fix_times, false) AS has_fix_times, -- False if only detections can be counted.
    coalesce(epoch(now()) - epoch(s.synced_at) > o.stale_after_days::BIGINT * 86400, false)
    OR coalesce(latest.status = 'failed', false) AS is_stale, -- True if the last run failed, or its tracker has gone unsynced for over stale_after_days.
    latest.message AS last_error, -- Why the last run failed.
    o.fault_rule, -- Which issues count as faults, in words.
    o.doubt, -- Why a lack of faults may not be growth: unlabelled or reports_stop. Otherwise NULL.
    o.doubt_since -- The day from which that holds.
FROM internal.sources s
JOIN internal.observations o USING (project)
FULL JOIN (
    SELECT project, status, message FROM internal.runs
    WHERE command IN ('run', 'sync', 'backtest', 'release')
    QUALIFY row_number() OVER (PARTITION BY project ORDER BY started_at DESC) = 1
) latest USING (project)
