-- One row per fitted series. `scope` is version, project (every fault) or chain.
CREATE TABLE internal.series (
    project VARCHAR NOT NULL,
    scope VARCHAR NOT NULL,
    version VARCHAR,
    digest VARCHAR NOT NULL,
    run_id VARCHAR NOT NULL,
    clock_start TIMESTAMPTZ,
    early_faults BIGINT NOT NULL,
    is_resting BOOLEAN NOT NULL,
    t DOUBLE[] NOT NULL,
    detected BIGINT[] NOT NULL,
    corrected BIGINT[],
    laplace DOUBLE[] NOT NULL
);

-- One row per series, model, method and delay. The lists of numbers run along the series' t.
CREATE TABLE internal.fits (
    project VARCHAR NOT NULL,
    scope VARCHAR NOT NULL,
    version VARCHAR,
    model VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    delay VARCHAR,
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    loglik DOUBLE,
    sse DOUBLE,
    aic DOUBLE,
    rank INTEGER,
    is_best BOOLEAN,
    total DOUBLE,
    remaining DOUBLE,
    remaining_lower DOUBLE,
    remaining_upper DOUBLE,
    reliability DOUBLE,
    parameters STRUCT(name VARCHAR, value DOUBLE, lower DOUBLE, upper DOUBLE)[],
    criteria STRUCT(name VARCHAR, value DOUBLE)[],
    sensitivity STRUCT(
        parameter VARCHAR, change DOUBLE, value DOUBLE, mean_change DOUBLE, sse DOUBLE
    )[],
    releases STRUCT(
        version VARCHAR, merged VARCHAR[], start DOUBLE, span DOUBLE, detected BIGINT,
        status VARCHAR, reason VARCHAR,
        new_faults DOUBLE, inherited_faults DOUBLE,
        total_faults DOUBLE, total_lower DOUBLE, total_upper DOUBLE
    )[],
    fitted DOUBLE[],
    fitted_lower DOUBLE[],
    fitted_upper DOUBLE[],
    fitted_corrected DOUBLE[]
);
