-- In each table a NULL version is the whole project, and `kind` is the kind of series that was
-- forecast: released, undated, project, or superseded for a window that has closed.

-- The latest run's forecasts.
CREATE TABLE internal.forecasts (
    project VARCHAR NOT NULL,
    run_id VARCHAR NOT NULL,
    version VARCHAR,
    kind VARCHAR NOT NULL,
    metric VARCHAR NOT NULL,
    origin DATE NOT NULL,
    horizon_weeks INTEGER NOT NULL,
    median BIGINT NOT NULL,
    lower BIGINT NOT NULL,
    upper BIGINT NOT NULL
);

-- Every run's, the latest included.
CREATE TABLE internal.forecast_history AS SELECT *, NULL::BIGINT AS actual FROM internal.forecasts;

-- `actual` is NULL until the horizon ends, and `age_weeks` for a quarterly case.
CREATE TABLE internal.backtests (
    project VARCHAR NOT NULL,
    version VARCHAR,
    kind VARCHAR NOT NULL,
    metric VARCHAR NOT NULL,
    origin DATE NOT NULL,
    horizon_weeks INTEGER NOT NULL,
    median DOUBLE NOT NULL,
    lower DOUBLE,
    upper DOUBLE,
    method VARCHAR NOT NULL,
    age_weeks INTEGER,
    actual BIGINT
);

-- One row per past origin that has been tried, whether or not it gave a case.
CREATE TABLE internal.replays (
    project VARCHAR NOT NULL,
    origin DATE NOT NULL,
    digest VARCHAR NOT NULL
);

-- One row per version.
CREATE TABLE internal.verdicts (
    project VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    judged_at TIMESTAMPTZ NOT NULL,
    origin DATE,
    verdict VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    trend VARCHAR,
    laplace DOUBLE,
    is_live BOOLEAN NOT NULL,
    age_weeks INTEGER,
    early_weeks INTEGER,
    faults BIGINT NOT NULL,
    open_faults BIGINT,
    earlier_versions VARCHAR[],
    earlier_faults DOUBLE,
    comparison VARCHAR,
    previous_at TIMESTAMPTZ,
    previous_verdict VARCHAR,
    previous_faults BIGINT,
    previous_open_faults BIGINT
);
