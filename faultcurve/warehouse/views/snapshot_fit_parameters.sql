-- The fit_parameters at each tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The tag, release or Jira version, as it was given.
    version, -- The version. NULL is the whole project. For multi-release it is the chain.
    model, -- The model's name.
    method, -- mle or lse.
    delay, -- exponential or gamma, for the models of correction.
    parameter, -- Its name in the formula.
    value -- Its estimate.
FROM internal.snapshot_fit_parameters
