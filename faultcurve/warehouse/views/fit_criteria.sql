-- One row per growth curve's fit and measure of how well it fits.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL for the chain of releases, and for a fit of the whole project.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    c.name AS criterion, -- Such as mse, r2, bic or pred_25. Those named holdout_ score a refit on the last 15% of the series, which it has not seen.
    c.value -- Its value. NULL where it is undefined.
FROM internal.fits f, unnest(f.criteria) AS each (c)
