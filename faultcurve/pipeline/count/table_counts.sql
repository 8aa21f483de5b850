-- Releases in a count table follow each other, so one backlog runs through them all.
-- If it falls below zero, faults from before the table were open too, and their number is unknown.
INSERT INTO internal.weekly_counts
SELECT
    project,
    coalesce(version, $unnamed),
    NULL,
    t,
    detected,
    corrected,
    corrected * 0,
    CASE WHEN min(backlog) OVER () >= 0 THEN backlog END,
    true
FROM (
    SELECT *, sum(detected - corrected) OVER (ORDER BY first_position, position) AS backlog
    FROM (
        SELECT *, min(position) OVER (PARTITION BY version) AS first_position
        FROM internal.source_counts
        WHERE project = $project
    )
)
