-- Each fit's parameters. Time is in weeks, or a count table's unit.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project. For multi-release it is the chain.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    p.name AS parameter, -- Its name in the formula. In a chain, _1 marks the first release's.
    p.value, -- Its estimate, unless the fit is unbounded.
    p.lower, -- The 95% interval, where computed.
    p.upper -- The 95% interval, where computed.
FROM internal.fits f, unnest(f.parameters) AS each (p)
