-- One row per multi-release fit and release: the faults that it brought, and those that it inherited.
SELECT
    f.project, -- The project's name in the settings.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma.
    r.version, -- The release that opens the window.
    r.merged, -- Its patches, and releases too brief or quiet for a window of their own.
    r.start AS t, -- The window's start on the chain's clock.
    make_timestamp(round(epoch_us(s.clock_start) + r.start * 604800e6)::BIGINT)::DATE AS starts_on, -- The same as a day, in UTC. NULL for a count table.
    r.span AS weeks, -- The window's length.
    r.detected, -- Faults of those releases that were detected in it.
    r.status, -- ok, unbounded (detections did not slow down) or too_few_data.
    r.reason, -- The status in words.
    r.new_faults, -- Faults that the release brought. NULL where the data supports no such number.
    r.inherited_faults, -- Faults that the release before left undetected.
    r.total_faults, -- Both together.
    r.total_lower, -- The lower end of that total's 95% interval.
    r.total_upper, -- The upper end. NULL beside a lower end means that the data sets no limit.
    coalesce(f.rests_on_neighbours[f.n], false) AS rests_on_neighbours -- True if the total owes more to the other releases than to its own reports.
FROM (SELECT *, unnest(releases) AS r, generate_subscripts(releases, 1) AS n FROM internal.fits WHERE scope = 'chain') f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
