-- One row per fit and parameter. Time is in weeks, or in a count table's own unit.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL for the chain of releases, and for a fit of the whole project.
    f.model, -- The model's name.
    f.method, -- mle or lse.
    f.delay, -- exponential or gamma, for the models of correction.
    p.name AS parameter, -- Its name in the model's formula. In a chain, _1 marks the first release's.
    p.value, -- Its estimate. In an unbounded fit, only a point on the way to the limit.
    p.lower, -- The lower end of its 95% interval, where one was computed.
    p.upper -- The upper end. NULL beside a lower end means that the data sets no limit.
FROM internal.fits f, unnest(f.parameters) AS each (p)
