-- One row per dated or planned release. Each list has an entry per day, from day 0.
CREATE TABLE internal.outlooks (
    project VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    released_on DATE NOT NULL,
    age_days INTEGER NOT NULL,
    faults_so_far BIGINT NOT NULL,
    median BIGINT,
    lower BIGINT,
    upper BIGINT,
    usual DOUBLE,
    chance_worse DOUBLE,
    rating VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    early_days INTEGER NOT NULL,
    is_planned BOOLEAN NOT NULL,
    is_final BOOLEAN NOT NULL,
    comparable_versions VARCHAR[] NOT NULL,
    faults_by_day BIGINT[],
    usual_by_day DOUBLE[],
    lower_by_day DOUBLE[],
    upper_by_day DOUBLE[]
);

-- `actual` is NULL until the release's early days have ended.
CREATE TABLE internal.outlook_backtests (
    project VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    released_on DATE NOT NULL,
    age_days INTEGER NOT NULL,
    faults_so_far BIGINT NOT NULL,
    median BIGINT,
    lower BIGINT,
    upper BIGINT,
    usual DOUBLE,
    chance_worse DOUBLE,
    rating VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    actual BIGINT,
    recent_median DOUBLE NOT NULL
);

CREATE TABLE internal.snapshot_outlooks (
    project VARCHAR NOT NULL,
    tag VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    released_on DATE NOT NULL,
    age_days INTEGER NOT NULL,
    faults_so_far BIGINT NOT NULL,
    median BIGINT,
    lower BIGINT,
    upper BIGINT,
    usual DOUBLE,
    chance_worse DOUBLE,
    rating VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    early_days INTEGER NOT NULL,
    is_planned BOOLEAN NOT NULL,
    is_final BOOLEAN NOT NULL,
    comparable_versions VARCHAR[] NOT NULL
);

ALTER TABLE internal.backtests ADD COLUMN faults_at_origin BIGINT;
