-- One row per tag and fit: fits as it was at the tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The snapshot's tag.
    version, -- The version. NULL for the chain of releases, and for a fit of the whole project.
    model, -- The model's name.
    method, -- mle or lse.
    delay, -- exponential or gamma, for the models of correction.
    status, -- ok, unbounded, too_few_data or failed.
    loglik, -- The log-likelihood.
    sse, -- The sum of squared errors of the cumulative counts.
    aic, -- Akaike's criterion.
    rank, -- Its place among the series' growth curves of this method, from 1.
    is_best, -- True for the top curve of the project's first method.
    total, -- Faults in the long run. NULL where the data supported no total.
    remaining, -- Faults not yet detected then.
    remaining_lower, -- The lower end of its 95% interval.
    remaining_upper -- The upper end.
FROM internal.snapshot_fits
