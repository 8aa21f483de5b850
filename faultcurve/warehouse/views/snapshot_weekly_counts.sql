-- The weekly_counts at each tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The tag, release or Jira version, as it was given.
    version, -- The version. NULL gathers the faults that have none.
    week_start, -- The week's Monday.
    detected, -- Faults reported, fixed, and closed without a fix in the week.
    corrected, -- Faults reported, fixed, and closed without a fix in the week.
    dismissed, -- Faults reported, fixed, and closed without a fix in the week.
    open_faults, -- Faults open at the week's end. In a count table, earlier versions' too, and NULL if it fixes more than it detects.
    t, -- The week's number from the version's first, or a count table's own t.
    is_complete -- False for the running week.
FROM internal.snapshot_weekly_counts
