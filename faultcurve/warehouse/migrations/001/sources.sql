-- What the sources gave, in their own words. Rows are unique by the keys named in the comments;
-- the loaders see to that, as an index would triple the cost of a large load.

-- One row per project.
CREATE TABLE internal.sources (
    project VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    address VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    observed_until TIMESTAMPTZ,
    synced_at TIMESTAMPTZ NOT NULL,
    ids_checked_at TIMESTAMPTZ,
    issue_url VARCHAR
);

-- One row per project and id.
CREATE TABLE internal.issues (
    project VARCHAR NOT NULL,
    id VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    created_at TIMESTAMPTZ NOT NULL,
    updated_at TIMESTAMPTZ,
    title VARCHAR,
    issue_type VARCHAR,
    status VARCHAR,
    closed BOOLEAN,
    resolution VARCHAR,
    resolved_at TIMESTAMPTZ,
    history STRUCT("at" TIMESTAMPTZ, resolution VARCHAR)[],
    severity VARCHAR,
    components VARCHAR[],
    labels VARCHAR[],
    affected_versions VARCHAR[],
    fixed_versions VARCHAR[],
    duplicate_of VARCHAR,
    vanished_at TIMESTAMPTZ
);

CREATE TABLE internal.source_releases (
    project VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    released_at TIMESTAMPTZ,
    kind VARCHAR NOT NULL,
    prerelease BOOLEAN NOT NULL,
    id VARCHAR
);

CREATE TABLE internal.source_counts (
    project VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    version VARCHAR,
    t DOUBLE NOT NULL,
    detected BIGINT NOT NULL,
    corrected BIGINT
);

CREATE TABLE internal.notices (
    project VARCHAR NOT NULL,
    stage VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
