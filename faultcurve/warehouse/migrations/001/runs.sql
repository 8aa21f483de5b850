-- One row per run and project.
CREATE TABLE internal.runs (
    run_id VARCHAR NOT NULL,
    project VARCHAR NOT NULL,
    command VARCHAR NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    seconds DOUBLE NOT NULL,
    status VARCHAR NOT NULL,
    message VARCHAR,
    as_of DATE,
    faultcurve_version VARCHAR NOT NULL,
    settings VARCHAR NOT NULL
);

-- A digest of what a stage last worked from, so that it can rest until that changes.
CREATE TABLE internal.stage_inputs (
    project VARCHAR NOT NULL,
    stage VARCHAR NOT NULL,
    digest VARCHAR NOT NULL
);
