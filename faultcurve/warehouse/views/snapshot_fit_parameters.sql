-- One row per tag, fit and parameter: fit_parameters as it was at the tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The snapshot's tag.
    version, -- The version. NULL for the chain of releases, and for a fit of the whole project.
    model, -- The model's name.
    method, -- mle or lse.
    delay, -- exponential or gamma, for the models of correction.
    parameter, -- Its name in the model's formula.
    value -- Its estimate.
FROM internal.snapshot_fit_parameters
