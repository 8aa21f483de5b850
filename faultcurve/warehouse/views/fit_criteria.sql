-- How well each growth curve fits.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project. For multi-release it is the chain.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    c.name AS criterion, -- Such as mse, r2 or bic. Those named holdout_ score a refit on the unseen last 15%.
    c.value -- NULL where it is undefined.
FROM (SELECT *, unnest(criteria) AS c FROM internal.fits) f
