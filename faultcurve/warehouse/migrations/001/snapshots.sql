-- One row per project and tag that has been through a release run.
CREATE TABLE internal.tags (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    tagged_at TIMESTAMPTZ NOT NULL
);

-- The tables below are only ever added to. One row per project and tag.
CREATE TABLE internal.snapshots (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    taken_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR NOT NULL,
    version VARCHAR,
    released_on DATE,
    observed_until TIMESTAMPTZ,
    verdict VARCHAR,
    reason VARCHAR,
    faultcurve_version VARCHAR NOT NULL,
    settings VARCHAR NOT NULL
);

-- Each of these copies its columns, but for the tag, from the view that its name ends in.
CREATE TABLE internal.snapshot_weekly_counts (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    version VARCHAR,
    week_start DATE,
    detected BIGINT NOT NULL,
    corrected BIGINT,
    dismissed BIGINT,
    open_faults BIGINT,
    t DOUBLE NOT NULL,
    is_complete BOOLEAN NOT NULL
);

CREATE TABLE internal.snapshot_fits (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    version VARCHAR,
    model VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    delay VARCHAR,
    status VARCHAR NOT NULL,
    loglik DOUBLE,
    sse DOUBLE,
    aic DOUBLE,
    rank INTEGER,
    is_best BOOLEAN NOT NULL,
    total DOUBLE,
    remaining DOUBLE,
    remaining_lower DOUBLE,
    remaining_upper DOUBLE
);

CREATE TABLE internal.snapshot_fit_parameters (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    version VARCHAR,
    model VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    delay VARCHAR,
    parameter VARCHAR NOT NULL,
    value DOUBLE
);

CREATE TABLE internal.snapshot_forecasts (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    version VARCHAR,
    metric VARCHAR NOT NULL,
    origin DATE NOT NULL,
    horizon_weeks INTEGER NOT NULL,
    median BIGINT NOT NULL,
    lower BIGINT NOT NULL,
    upper BIGINT NOT NULL
);
