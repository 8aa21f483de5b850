-- One row per live version and curve of Chen and Huang's, fitted to the version's corrections.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL for a fit of the whole project.
    model, -- The curve's name.
    method, -- mle or lse.
    status, -- As in the fits view.
    reason, -- The status in words.
    loglik, -- The log-likelihood of the corrections.
    sse, -- The sum of squared errors of their running total.
    aic, -- Akaike's criterion.
    rank, -- Its place among these curves, from 1.
    total, -- Faults corrected in the long run. NULL where the data supports no total.
    remaining, -- Those still to be corrected at the series' end.
    map_from_entries(list_transform(parameters, lambda p: (p.name, p.value))) AS parameters, -- The estimates, by name.
    fitted -- The curve at each t that fitted_curves has for the version.
FROM internal.correction_fits
