-- One row per tag: where its version stood when the tag's run finished. No later run alters it, or the snapshot_ views.
WITH totals AS (
    SELECT project, tag, version, sum(detected)::BIGINT AS faults, arg_max(open_faults, t) AS open_faults
    FROM internal.snapshot_weekly_counts
    GROUP BY ALL
)
SELECT
    project, -- The project's name in the settings.
    tag, -- The tag, release or Jira version, as it was given.
    taken_at, -- When the snapshot was taken.
    version, -- The version that the tag stood for. NULL if it stood for none.
    released_on, -- That version's release date, as it was known then.
    CASE WHEN version IS NOT NULL THEN coalesce(faults, 0) END AS faults, -- That version's faults until then.
    CASE WHEN version IS NOT NULL AND faults IS NULL THEN 0 ELSE open_faults END AS open_faults, -- Those still open. NULL if the source has no fix times.
    verdict, -- That version's verdict then.
    reason, -- The verdict's reason.
    observed_until, -- The end of observation then.
    run_id, -- The run that took the snapshot.
    faultcurve_version, -- The version of faultcurve that ran.
    settings -- The project's settings then, as JSON.
FROM internal.snapshots
LEFT JOIN totals USING (project, tag, version)
