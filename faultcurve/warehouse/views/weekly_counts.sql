-- One row per version and week, from the version's first fault to the end of observation. Empty weeks are zeros.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL gathers the faults that have none.
    week_start, -- The week's Monday, in UTC. NULL for a count table, which has no calendar.
    detected, -- Faults reported in the week.
    corrected, -- Faults fixed in the week. NULL if the source has no fix times.
    dismissed, -- Faults closed without a fix in the week. NULL if the source has no fix times.
    open_faults, -- Faults open at the week's end; in a count table, earlier versions' too. NULL if the source has no fix times, or is a count table that fixes more faults than it has detected.
    t, -- The week's number from the version's first, or a count table's own t.
    is_complete -- False for the running week, which is never fitted.
FROM internal.weekly_counts
