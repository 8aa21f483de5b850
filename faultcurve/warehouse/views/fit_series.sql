-- One row per series that is fitted: where its clock starts and ends.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL for the other scopes.
    scope, -- version, chain, or project (all faults together, fitted when no version has enough).
    make_timestamp(epoch_us(clock_start))::DATE AS clock_start, -- The day on which t is 0, in UTC. NULL for a count table.
    early_faults, -- Stray reports from before that day. They are counted everywhere else, but not fitted.
    list_sum(detected)::BIGINT AS faults, -- Faults in the series.
    t[-1] AS weeks, -- Its length.
    is_resting -- True if it stops short of the present because nothing has happened for rest_after_weeks, or the next release closed its window.
FROM internal.series
