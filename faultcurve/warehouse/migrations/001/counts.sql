-- What the counting rules made of the sources. Rebuilt for a project whenever it is counted.

-- One row per project.
CREATE TABLE internal.observations (
    project VARCHAR NOT NULL,
    description VARCHAR,
    split VARCHAR,
    observed_until TIMESTAMPTZ,
    as_of DATE,
    has_fix_times BOOLEAN NOT NULL,
    stale_after_days INTEGER
);

-- One row per issue known at the end of observation.
CREATE TABLE internal.rulings (
    project VARCHAR NOT NULL,
    id VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    created_at TIMESTAMPTZ NOT NULL,
    outcome VARCHAR NOT NULL,
    excluded_reason VARCHAR,
    version VARCHAR,
    closed_at TIMESTAMPTZ,
    corrected_at TIMESTAMPTZ
);

CREATE TABLE internal.versions (
    project VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    released_at TIMESTAMPTZ,
    position INTEGER NOT NULL
);

CREATE TABLE internal.weekly_counts (
    project VARCHAR NOT NULL,
    version VARCHAR,
    week_start DATE,
    t DOUBLE NOT NULL,
    detected BIGINT NOT NULL,
    corrected BIGINT,
    dismissed BIGINT,
    open_faults BIGINT,
    is_complete BOOLEAN NOT NULL
);
