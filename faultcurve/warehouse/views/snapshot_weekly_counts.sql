-- One row per tag, version and week: weekly_counts as it was at the tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The snapshot's tag.
    version, -- The version. NULL gathers the faults that had none.
    week_start, -- The week's Monday, in UTC. NULL for a count table.
    detected, -- Faults reported in the week.
    corrected, -- Faults fixed in the week.
    dismissed, -- Faults closed without a fix in the week.
    open_faults, -- Faults open at the week's end.
    t, -- The week's number from the version's first, or a count table's own t.
    is_complete -- False for the week that was running.
FROM internal.snapshot_weekly_counts
