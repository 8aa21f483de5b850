ALTER TABLE internal.rulings ADD COLUMN is_severe BOOLEAN DEFAULT false;

-- Until the project is next counted.
UPDATE internal.rulings r SET is_severe = true
FROM internal.issues i
WHERE i.project = r.project AND i.id = r.id AND lower(i.severity) IN ('blocker', 'critical');
