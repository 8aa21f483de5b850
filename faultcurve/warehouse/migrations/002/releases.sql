-- How a fault came by its version: 'stated' or 'inferred'. NULL if it has none.
ALTER TABLE internal.rulings ADD COLUMN version_source VARCHAR;

UPDATE internal.rulings r
SET version_source = CASE WHEN split = 'window' THEN 'inferred' ELSE 'stated' END
FROM internal.observations o
WHERE o.project = r.project AND version IS NOT NULL;

ALTER TABLE internal.versions ADD COLUMN is_release BOOLEAN;
ALTER TABLE internal.versions ADD COLUMN is_backport BOOLEAN;
ALTER TABLE internal.versions ADD COLUMN planned_at TIMESTAMPTZ;

-- A first reading, until the project is next counted.
UPDATE internal.versions SET is_backport = false,
    is_release = released_at IS NOT NULL OR regexp_matches(version, '[0-9]') OR version = 'all';
