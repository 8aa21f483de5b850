ALTER TABLE internal.rulings ADD COLUMN is_severe BOOLEAN DEFAULT false;

-- What an issue's labels say, for a source that has no such fields.
ALTER TABLE internal.rulings ADD COLUMN label_severity VARCHAR;
ALTER TABLE internal.rulings ADD COLUMN label_components VARCHAR[];

-- Which issues are faults, in words.
ALTER TABLE internal.observations ADD COLUMN fault_rule VARCHAR;

-- Why a lack of faults may not be growth ('unlabelled' or 'reports_stop'), and from which day.
ALTER TABLE internal.observations ADD COLUMN doubt VARCHAR;
ALTER TABLE internal.observations ADD COLUMN doubt_since DATE;

-- Until the project is next counted.
UPDATE internal.rulings r SET is_severe = true
FROM internal.issues i
WHERE i.project = r.project AND i.id = r.id AND lower(i.severity) IN ('blocker', 'critical');
