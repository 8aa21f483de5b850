-- The versions known before the given moment, in release order.
SELECT
    version,
    min(released_at) FILTER (released_at < {moment}) AS released_at,
    row_number() OVER (
        ORDER BY min(released_at) FILTER (released_at < {moment}) NULLS LAST, natural_order
    ) AS position
FROM version_names
WHERE known_from < {moment} OR NOT isfinite({moment})
GROUP BY version, natural_order
