-- Each outcome that an issue with a history has had, and for how long. The last is left out:
-- the issue's present state speaks for it.
CREATE OR REPLACE TEMP TABLE past_outcomes AS
WITH changes AS (
    SELECT rowid AS n, unnest(history) AS change, generate_subscripts(history, 1) AS step
    FROM internal.issues
    WHERE project = $project AND vanished_at IS NULL AND len(history) > 1
)
SELECT
    n,
    coalesce(outcome, 'open') AS outcome,
    change."at" AS since,
    lead(change."at") OVER (PARTITION BY n ORDER BY step) AS until
FROM changes
LEFT JOIN resolution_words ON word = change.resolution
QUALIFY until IS NOT NULL
