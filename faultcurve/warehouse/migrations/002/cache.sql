-- What each stored result was made from. One row per project, step and item.
CREATE TABLE internal.cache (
    project VARCHAR NOT NULL,
    step VARCHAR NOT NULL,
    item VARCHAR NOT NULL,
    inputs VARCHAR NOT NULL,
    code VARCHAR NOT NULL,
    value BLOB -- the result itself, if no other table holds it
);

DROP TABLE internal.stage_inputs;
DROP TABLE internal.replays;
ALTER TABLE internal.series DROP COLUMN digest;
ALTER TABLE internal.plans DROP COLUMN digest;
