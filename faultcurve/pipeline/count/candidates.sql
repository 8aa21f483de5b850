-- Each issue with the tracker's words translated: all that does not depend on the as-of date.
CREATE OR REPLACE TEMP TABLE candidates AS
WITH stored AS (
    SELECT
        issues.rowid AS n,
        issues.*,
        by_status.outcome AS status_outcome,
        coalesce(
            closed,
            resolution IS NOT NULL OR resolved_at IS NOT NULL OR status_outcome <> 'open',
            false
        ) AS is_closed,
        coalesce(list_has_any(labels, $bug_labels::VARCHAR[]), false) AS has_bug_label
    FROM internal.issues
    LEFT JOIN status_words by_status ON by_status.word = status
    WHERE project = $project AND vanished_at IS NULL
)
SELECT
    n,
    id,
    key,
    created_at,
    resolved_at,
    -- A closing with no time of its own happened by the last edit at the latest.
    greatest(created_at, coalesce(resolved_at, updated_at)) AS closed_at,
    has_bug_label OR CASE
        WHEN len($non_faults::VARCHAR[]) > 0 AND $fault_types::VARCHAR[] IS NULL THEN
            NOT list_has_any([lower(issue_type), lower(severity)], $non_faults::VARCHAR[])
        WHEN issue_type IS NULL THEN $untyped_are_faults
        ELSE list_contains(coalesce($fault_types::VARCHAR[], $default_types), lower(issue_type))
    END AS is_marked,
    coalesce(list_contains($severe::VARCHAR[], severity), false) AS is_severe,
    CASE
        WHEN len($components::VARCHAR[]) > 0 AND NOT list_has_any(
            list_transform(coalesce(components, []), lambda name: lower(name)), $components
        ) THEN 'component'
        WHEN len($severities::VARCHAR[]) > 0
            AND NOT list_contains($severities, coalesce(lower(severity), '')) THEN 'severity'
    END AS filtered_by,
    CASE
        WHEN NOT is_closed OR (resolution IS NULL AND status_outcome = 'open') THEN 'open'
        WHEN by_resolution.outcome = 'duplicate'
            OR list_has_any(labels, $duplicate_labels::VARCHAR[]) THEN 'duplicate'
        WHEN list_has_any(labels, $not_a_fault_labels::VARCHAR[]) THEN 'not_a_fault'
        WHEN list_has_any(labels, $dismissed_labels::VARCHAR[]) THEN 'dismissed'
        WHEN list_has_any(labels, $fixed_labels::VARCHAR[]) THEN 'fixed'
        ELSE coalesce(by_resolution.outcome, status_outcome, $closed_means)
    END AS outcome,
    is_closed AND resolution IS NULL AND status_outcome IS NULL AS lacks_resolution
FROM stored
LEFT JOIN resolution_words by_resolution ON by_resolution.word = resolution
