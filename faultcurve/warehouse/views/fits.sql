-- The latest fit of each series, model, method and delay.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project. For multi-release it is the chain.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    f.status, -- ok, unbounded (no estimate of the total), too_few_data or failed.
    f.reason, -- The status in words.
    f.loglik, -- The log-likelihood, NULL if the curve rules out a fault that was seen. A correction model's also covers fixes.
    f.sse, -- The sum of squared errors of the running totals.
    f.aic, -- Akaike's criterion.
    f.rank, -- Its place among the series' growth curves of this method.
    coalesce(f.is_best, false) AS is_best, -- True for the top curve of the first method, the only curve with intervals, hold-out scores and sensitivity.
    f.total + s.early_faults AS total, -- The faults seen, early ones included, and those still to come. NULL where the data supports no total.
    f.remaining, -- Faults still undetected at the series' end, by this model alone.
    f.remaining_lower, -- The 95% interval of remaining.
    f.remaining_upper, -- The 95% interval of remaining.
    f.reliability, -- The chance of no fault in the following week.
    s.run_id -- The run that made the fit.
FROM internal.fits f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
