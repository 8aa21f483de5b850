-- How each best fit moves when one parameter does.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    x.parameter, -- The one that was moved.
    x.change, -- By what share: 0.1 is 10% up.
    x.value, -- Its value after the move.
    x.mean_change, -- The share by which the curve's last value moves.
    x.sse -- The moved curve's sum of squared errors.
FROM (SELECT *, unnest(sensitivity) AS x FROM internal.fits) f
