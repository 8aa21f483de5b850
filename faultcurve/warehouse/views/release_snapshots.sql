-- Where each tag's version stood at the tag. No later run alters it, or the snapshot_ views.
WITH totals AS (
    SELECT project, tag, version, sum(detected)::BIGINT AS faults, arg_max(open_faults, t) AS open_faults
    FROM internal.snapshot_weekly_counts
    GROUP BY ALL
)
SELECT
    project, -- The project's name in the settings.
    tag, -- The tag, release or Jira version, as it was given.
    taken_at, -- When the snapshot was taken.
    version, -- The version that the tag stood for, if any.
    released_on, -- From release_status at that time.
    CASE WHEN version IS NOT NULL THEN coalesce(faults, 0) END AS faults, -- From release_status at that time.
    CASE WHEN version IS NOT NULL AND faults IS NULL THEN 0 ELSE open_faults END AS open_faults, -- From release_status at that time.
    verdict, -- From release_status at that time.
    reason, -- From release_status at that time.
    observed_until, -- The end of observation then.
    run_id, -- Those of the run that took it, as in runs.
    faultcurve_version, -- Those of the run that took it, as in runs.
    settings -- Those of the run that took it, as in runs.
FROM internal.snapshots
LEFT JOIN totals USING (project, tag, version)
