-- Each release's new and inherited faults, by multi-release fit.
SELECT
    f.project, -- The project's name in the settings.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    r.version, -- The release that opens the window.
    r.merged, -- Its patches, and releases too brief or quiet for a window of their own.
    r.start AS t, -- The window's start, on the chain's clock and as a day.
    make_timestamp(round(epoch_us(s.clock_start) + r.start * 604800e6)::BIGINT)::DATE AS starts_on, -- The window's start, on the chain's clock and as a day.
    r.span AS weeks, -- The window's length.
    r.detected, -- Those releases' faults detected in it.
    r.status, -- ok, unbounded (detections did not slow down) or too_few_data.
    r.reason, -- The status in words.
    r.new_faults, -- Faults that the release brought, where the data supports a number.
    r.inherited_faults, -- Faults that the release before left undetected.
    r.total_faults, -- Both together.
    r.total_lower, -- The 95% interval of total_faults.
    r.total_upper, -- The 95% interval of total_faults.
    coalesce(f.rests_on_neighbours[f.n], false) AS rests_on_neighbours -- True if the total owes more to the other releases than to its own reports.
FROM (SELECT *, unnest(releases) AS r, generate_subscripts(releases, 1) AS n FROM internal.fits WHERE scope = 'chain') f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
