-- The fits at each tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The tag, release or Jira version, as it was given.
    version, -- The version. NULL is the whole project. For multi-release it is the chain.
    model, -- The model's name.
    method, -- mle or lse.
    delay, -- exponential or gamma, for the models of correction.
    status, -- ok, unbounded (no estimate of the total), too_few_data or failed.
    loglik, -- The log-likelihood, NULL if the curve rules out a fault that was seen. A correction model's also covers fixes.
    sse, -- The sum of squared errors of the running totals.
    aic, -- Akaike's criterion.
    rank, -- Its place among the series' growth curves of this method.
    is_best, -- True for the top curve of the first method, the only curve with intervals, hold-out scores and sensitivity.
    total, -- The faults seen, early ones included, and those still to come. NULL where the data supports no total.
    remaining, -- Faults still undetected at the series' end, by this model alone.
    remaining_lower, -- The 95% interval of remaining.
    remaining_upper -- The 95% interval of remaining.
FROM internal.snapshot_fits
