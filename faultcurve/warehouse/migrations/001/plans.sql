-- One row per fitted version of a project whose costs are set.
CREATE TABLE internal.plans (
    project VARCHAR NOT NULL,
    version VARCHAR,
    digest VARCHAR NOT NULL,
    model VARCHAR,
    method VARCHAR,
    delay VARCHAR,
    release_time DOUBLE,
    release_time_lower DOUBLE,
    release_time_upper DOUBLE,
    release_date DATE,
    release_date_lower DATE,
    release_date_upper DATE,
    cost DOUBLE,
    removed_share DOUBLE,
    remaining DOUBLE,
    binding VARCHAR,
    reason VARCHAR NOT NULL,
    curve STRUCT(t DOUBLE, day DATE, cost DOUBLE, meets_targets BOOLEAN)[]
);
