-- One row per project and week: every version together with the faults that have none.
SELECT
    project, -- The project's name in the settings.
    week_start, -- The week's Monday, in UTC.
    sum(detected)::BIGINT AS detected, -- Faults reported in the week.
    sum(corrected)::BIGINT AS corrected, -- Faults fixed in the week. NULL if the source has no fix times.
    sum(dismissed)::BIGINT AS dismissed, -- Faults closed without a fix in the week. NULL if the source has no fix times.
    sum(open_faults)::BIGINT AS open_faults, -- Faults open at the week's end. NULL if the source has no fix times.
    bool_and(is_complete) AS is_complete -- False for the running week.
FROM internal.weekly_counts
WHERE week_start IS NOT NULL
GROUP BY project, week_start
