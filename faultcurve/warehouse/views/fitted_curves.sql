-- Each fit's running totals by interval, since the series' clock started.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project. For multi-release it is the chain.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    coalesce(f.is_best, false) AS is_best, -- True for the series' top curve.
    s.t[n] AS t, -- The interval's end, in weeks on the series' clock and as a day.
    make_timestamp(round(epoch_us(s.clock_start) + s.t[n] * 604800e6)::BIGINT)::DATE AS ends_on, -- The interval's end, in weeks on the series' clock and as a day.
    list_sum(s.detected[:n])::BIGINT AS detected, -- Faults detected by then.
    f.fitted[n] AS fitted, -- The model's value for detected.
    f.fitted_lower[n] AS lower, -- The curve's 95% interval, for the best fit and gsrm.
    f.fitted_upper[n] AS upper, -- The curve's 95% interval, for the best fit and gsrm.
    f.fitted[n] / nullif(list_sum(s.detected[:n]), 0) - 1 AS relative_error, -- (fitted - detected) / detected.
    list_sum(s.corrected[:n])::BIGINT AS corrected, -- Faults corrected by then.
    f.fitted_corrected[n] AS fitted_corrected -- A correction model's value for corrected.
FROM (SELECT *, unnest(range(1, len(fitted) + 1)) AS n FROM internal.fits) f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
