-- The version that the report's own text states. The text itself is never stored.
ALTER TABLE internal.issues ADD COLUMN reported_version VARCHAR;

-- When a version that has not shipped is due.
ALTER TABLE internal.source_releases ADD COLUMN planned_at TIMESTAMPTZ;
