-- For each release of a chain: whether its total rests mostly on the others.
ALTER TABLE internal.fits ADD COLUMN rests_on_neighbours BOOLEAN[];

-- gsrm's earliest, median and latest time by which 95% of the faults are found.
ALTER TABLE internal.fits ADD COLUMN finish DOUBLE[];

-- The faults that wait when a chain starts.
ALTER TABLE internal.series ADD COLUMN backlog DOUBLE;

-- Growth curves fitted to a series' corrections.
CREATE TABLE internal.correction_fits (
    project VARCHAR NOT NULL,
    scope VARCHAR NOT NULL,
    version VARCHAR,
    model VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    loglik DOUBLE,
    sse DOUBLE,
    aic DOUBLE,
    rank INTEGER,
    total DOUBLE,
    remaining DOUBLE,
    parameters STRUCT(name VARCHAR, value DOUBLE, lower DOUBLE, upper DOUBLE)[],
    fitted DOUBLE[]
);

-- The faults still to be reported. Format 1 took them from the best curve.
ALTER TABLE internal.verdicts ADD COLUMN remaining DOUBLE;
ALTER TABLE internal.verdicts ADD COLUMN remaining_lower DOUBLE;
ALTER TABLE internal.verdicts ADD COLUMN remaining_upper DOUBLE;

UPDATE internal.verdicts v
SET remaining = round(f.remaining, 1), remaining_lower = round(f.remaining_lower, 1),
    remaining_upper = round(f.remaining_upper, 1)
FROM internal.fits f
WHERE f.project = v.project AND f.version = v.version AND is_best AND status = 'ok'
    AND trend = 'falling' AND f.remaining_upper IS NOT NULL AND ceil(f.remaining) >= (
        SELECT coalesce(max(median), 0) FROM internal.forecasts c
        WHERE c.project = v.project AND c.version = v.version AND metric = 'detected'
    );

ALTER TABLE internal.plans ADD COLUMN released_on DATE;
