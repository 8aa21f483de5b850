-- One row per fit and interval: cumulative faults, observed and fitted, since the series' clock started.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL for the chain of releases, and for a fit of the whole project.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    coalesce(f.is_best, false) AS is_best, -- True for the series' top curve, as in the fits view.
    s.t[n] AS t, -- The interval's end, in weeks on the series' clock.
    make_timestamp(round(epoch_us(s.clock_start) + s.t[n] * 604800e6)::BIGINT)::DATE AS ends_on, -- The day on which the interval ends, in UTC. NULL for a count table.
    list_sum(s.detected[:n])::BIGINT AS detected, -- Faults detected by then.
    f.fitted[n] AS fitted, -- The model's value for that.
    f.fitted_lower[n] AS lower, -- The lower end of the curve's 95% interval, for the best fit and for gsrm.
    f.fitted_upper[n] AS upper, -- The upper end.
    f.fitted[n] / nullif(list_sum(s.detected[:n]), 0) - 1 AS relative_error, -- (fitted - detected) / detected.
    list_sum(s.corrected[:n])::BIGINT AS corrected, -- Faults corrected by then.
    f.fitted_corrected[n] AS fitted_corrected -- The model's value for that, in a correction model.
FROM (SELECT *, unnest(range(1, len(fitted) + 1)) AS n FROM internal.fits) f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
