-- The latest release at or before each report.
SELECT n, version
FROM known ASOF JOIN (
    SELECT released_at, arg_max(version, natural_order) AS version
    FROM version_names
    WHERE known_from < {moment}
    GROUP BY released_at
) ON created_at >= released_at
