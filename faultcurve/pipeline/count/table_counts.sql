-- Releases in a count table follow each other, so one backlog runs through them all, and the clock
-- of a group runs on from one member to the next.
-- If the backlog falls below zero, faults from before the table were open too, in unknown number.
INSERT INTO internal.weekly_counts
WITH intervals AS (
    SELECT
        * REPLACE (coalesce(version, $unnamed) AS version),
        min(position) OVER (PARTITION BY version) AS first_position
    FROM internal.source_counts
    WHERE project = $project
), backlogs AS (
    SELECT *, sum(detected - corrected) OVER (ORDER BY first_position, position) AS backlog
    FROM intervals
), members AS (
    SELECT version, series, coalesce(sum(max(t)) OVER (
        PARTITION BY series ORDER BY min(position) ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW
    ), 0) AS starts
    FROM intervals JOIN (SELECT unnest($included) AS version, unnest($series) AS series) USING (version)
    GROUP BY version, series
)
SELECT
    project,
    series,
    NULL,
    starts + t,
    detected,
    corrected,
    corrected * 0,
    CASE WHEN (SELECT min(backlog) FROM backlogs) >= 0 THEN backlog END,
    true
FROM backlogs JOIN members USING (version)
ORDER BY first_position, position
