-- Each issue as it was known before the given moment.
WITH known AS (
    FROM candidates WHERE created_at < {moment}
), states AS (
    SELECT
        known.* EXCLUDE (outcome, closed_at, resolved_at),
        CASE
            WHEN past.n IS NOT NULL THEN past.outcome
            WHEN closed_at < {moment} THEN known.outcome
            ELSE 'open'
        END AS outcome,
        greatest(created_at, coalesce(past.since, closed_at)) AS closed_at,
        coalesce(past.since, resolved_at) IS NOT NULL AS is_timed
    FROM known
    LEFT JOIN (FROM past_outcomes WHERE since < {moment} AND until >= {moment}) past USING (n)
)
SELECT
    id,
    key,
    created_at,
    outcome,
    CASE
        WHEN NOT is_marked AND (is_wish OR {marks_faults}) THEN 'type'
        WHEN filtered_by IS NOT NULL THEN filtered_by
        WHEN list_contains({excluded_outcomes}::VARCHAR[], outcome) THEN outcome
        WHEN lacks_label THEN 'label'
    END AS excluded_reason,
    version,
    CASE WHEN outcome <> 'open' THEN closed_at END AS closed_at,
    CASE WHEN outcome = 'fixed' AND is_timed THEN closed_at END AS corrected_at,
    version_source,
    is_severe,
    label_severity,
    label_components
FROM states
LEFT JOIN ({split}) USING (n)
