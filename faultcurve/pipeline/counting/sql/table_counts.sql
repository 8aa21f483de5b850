-- Releases in a count table follow each other, so one backlog runs through them all.
INSERT INTO internal.weekly_counts
SELECT
    project,
    coalesce(version, $unnamed),
    NULL,
    t,
    detected,
    corrected,
    corrected * 0,
    sum(detected - corrected) OVER (ORDER BY first_position, position),
    true
FROM (
    SELECT *, min(position) OVER (PARTITION BY version) AS first_position
    FROM internal.source_counts
    WHERE project = $project
)
