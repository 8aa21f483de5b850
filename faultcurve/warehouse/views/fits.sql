-- One row per latest fit: series, model, method and delay.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL for the chain of releases, and for a fit of the whole project.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    f.status, -- ok, unbounded (no estimate of the total), too_few_data or failed.
    f.reason, -- The status in words.
    f.loglik, -- The log-likelihood; NULL if the curve rules out a fault that was seen. Those of the correction models also cover fixes, so they do not compare with a curve's.
    f.sse, -- The sum of squared errors of the cumulative counts; of both curves in a correction model.
    f.aic, -- Akaike's criterion, counting free parameters only.
    f.rank, -- Its place among the series' growth curves of this method, from 1. One curve under two names is ranked once.
    coalesce(f.is_best, false) AS is_best, -- True for the top curve of the project's first method. It alone among the curves has intervals, hold-out scores and sensitivity.
    f.total + s.early_faults AS total, -- The faults seen, early ones included, and those that the model has still to come. NULL where the data supports no total.
    f.remaining, -- Faults not yet detected at the series' end. NULL where the data supports no such number.
    f.remaining_lower, -- The lower end of its 95% interval.
    f.remaining_upper, -- The upper end. NULL beside a lower end means that the data sets no limit.
    f.reliability, -- R(1|t): the chance, under this curve, of no fault in the week after the series' end.
    s.run_id -- The run that made the fit. A series that has not changed keeps its fits.
FROM internal.fits f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
