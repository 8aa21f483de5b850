-- Each series that is fitted.
SELECT
    project, -- The project's name in the settings.
    version, -- NULL for the other scopes.
    scope, -- version, chain or project.
    make_timestamp(epoch_us(clock_start))::DATE AS clock_start, -- The day on which t is 0.
    early_faults, -- Stray reports before that day, which are counted but not fitted.
    list_sum(detected)::BIGINT AS faults, -- Faults in the series.
    t[-1] AS weeks, -- Its length.
    is_resting -- True if it ends before the present, being dormant or a closed window.
FROM internal.series
