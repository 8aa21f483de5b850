INSERT INTO internal.weekly_counts
WITH events AS (
    SELECT
        version,
        unnest([created_at, closed_at]) AS happened_at,
        unnest(['detected', outcome]) AS event
    FROM internal.rulings WHERE project = $project AND excluded_reason IS NULL
), tallies AS (
    SELECT
        version,
        date_trunc('week', make_timestamp(epoch_us(happened_at)))::DATE AS week_start,
        count(*) FILTER (event = 'detected') AS detected,
        count(*) FILTER (event = 'fixed') AS corrected,
        count(*) AS events
    FROM events WHERE happened_at IS NOT NULL
    GROUP BY ALL
), spans AS (
    -- Each week with events stands also for the quiet weeks that follow it.
    SELECT
        *,
        (week_start - first(week_start) OVER so_far) // 7 + 1 AS t,
        sum(2 * detected - events) OVER so_far AS open_faults,
        coalesce(
            lead(week_start) OVER so_far - 1, greatest(max(week_start) OVER (), $last_day::DATE)
        ) AS last_day
    FROM tallies
    WINDOW so_far AS (PARTITION BY version ORDER BY week_start)
    ORDER BY version, week_start
)
SELECT
    $project,
    version,
    week_start + 7 * later,
    t + later,
    CASE WHEN later = 0 THEN detected ELSE 0 END,
    CASE WHEN NOT $has_fix_times THEN NULL WHEN later = 0 THEN corrected ELSE 0 END,
    CASE WHEN NOT $has_fix_times THEN NULL WHEN later = 0 THEN events - detected - corrected ELSE 0 END,
    CASE WHEN $has_fix_times THEN open_faults END,
    week_start + 7 * (later + 1) <= $observed_until::TIMESTAMPTZ::DATE
FROM (SELECT *, unnest(range((last_day - week_start) // 7 + 1))::INTEGER AS later FROM spans)
