INSERT INTO internal.weekly_counts
WITH faults AS (
    FROM internal.rulings WHERE project = $project AND excluded_reason IS NULL
), events AS (
    SELECT version, created_at AS happened_at, 'detected' AS event FROM faults
    UNION ALL
    SELECT version, closed_at, outcome FROM faults WHERE closed_at IS NOT NULL
), tallies AS MATERIALIZED (
    SELECT
        version,
        date_trunc('week', make_timestamp(epoch_us(happened_at)))::DATE AS week_start,
        count(*) FILTER (event = 'detected') AS detected,
        count(*) FILTER (event = 'fixed') AS corrected,
        count(*) FILTER (event NOT IN ('detected', 'fixed')) AS dismissed
    FROM events
    GROUP BY ALL
), weeks AS (
    SELECT version, first_week + 7 * (t - 1)::INTEGER AS week_start, t
    FROM (SELECT version, min(week_start) AS first_week FROM tallies GROUP BY version),
        (SELECT greatest(max(week_start), $last_day::DATE) AS last_day FROM tallies),
        generate_series(1, (last_day - first_week) // 7 + 1) AS numbers (t)
), filled AS (
    SELECT
        weeks.*,
        coalesce(detected, 0) AS detected,
        CASE WHEN $has_fix_times THEN coalesce(corrected, 0) END AS corrected,
        CASE WHEN $has_fix_times THEN coalesce(dismissed, 0) END AS dismissed
    FROM weeks
    LEFT JOIN tallies
        ON tallies.version IS NOT DISTINCT FROM weeks.version
        AND tallies.week_start = weeks.week_start
)
SELECT
    $project,
    version,
    week_start,
    t,
    detected,
    corrected,
    dismissed,
    sum(detected - corrected - dismissed) OVER (PARTITION BY version ORDER BY t),
    week_start + 7 <= $observed_until::TIMESTAMPTZ::DATE
FROM filled
ORDER BY version, t
