-- Simulated rows as format 1 holds them. Never edit: every later release must read them.
CREATE TABLE internal.migrations (
    version INTEGER NOT NULL, applied_at TIMESTAMPTZ NOT NULL, views_digest VARCHAR
);
INSERT INTO internal.migrations VALUES (1, '2024-02-01 00:00Z', 'of other views');
INSERT INTO internal.sources VALUES
    ('old', 'jira', 'old.jsonl', 'x', '2024-01-09 12:00Z', '2024-02-01 00:00Z', NULL, NULL);
INSERT INTO internal.issues VALUES (
    'old', '1', 'OLD-1', '2024-01-02 12:00Z', '2024-01-09 12:00Z', 'A fault', 'Bug', 'Closed', true,
    'Fixed', '2024-01-09 12:00Z', NULL, 'Major', [], [], ['1.0'], [], NULL, NULL
);
INSERT INTO internal.observations VALUES
    ('old', NULL, 'affected', '2024-01-09 12:00Z', NULL, true, NULL);
INSERT INTO internal.rulings VALUES (
    'old', '1', 'OLD-1', '2024-01-02 12:00Z', 'fixed', NULL, '1.0', '2024-01-09 12:00Z',
    '2024-01-09 12:00Z'
);
INSERT INTO internal.versions VALUES ('old', '1.0', '2023-12-24 00:00Z', 1);
INSERT INTO internal.weekly_counts VALUES
    ('old', '1.0', '2024-01-01', 1, 1, 0, 0, 1, true),
    ('old', '1.0', '2024-01-08', 2, 0, 1, 0, 0, false);
