-- Each project's weeks: all faults, with a version or without.
SELECT
    project, -- The project's name in the settings.
    week_start, -- The week's Monday.
    sum(detected)::BIGINT AS detected, -- Faults reported, fixed, and closed without a fix in the week.
    sum(corrected)::BIGINT AS corrected, -- Faults reported, fixed, and closed without a fix in the week.
    sum(dismissed)::BIGINT AS dismissed, -- Faults reported, fixed, and closed without a fix in the week.
    sum(open_faults)::BIGINT AS open_faults, -- Faults open at the week's end.
    bool_and(is_complete) AS is_complete -- False for the running week.
FROM internal.weekly_counts
WHERE week_start IS NOT NULL
GROUP BY project, week_start
