-- Chen and Huang's curves, fitted to each live version's corrections.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL is the whole project.
    model, -- The model's name.
    method, -- mle or lse.
    status, -- ok, unbounded (no estimate of the total), too_few_data or failed.
    reason, -- The status in words.
    loglik, -- Like the column of fits, but for corrections.
    sse, -- Like the column of fits, but for corrections.
    aic, -- Akaike's criterion.
    rank, -- Like the column of fits, but for corrections.
    total, -- Like the column of fits, but for corrections.
    remaining, -- Like the column of fits, but for corrections.
    map_from_entries(list_transform(parameters, lambda p: (p.name, p.value))) AS parameters, -- The estimates, by name.
    fitted -- The curve at each t of fitted_curves.
FROM internal.correction_fits
