-- Each issue with the tracker's words translated: all that does not depend on the as-of date.
CREATE OR REPLACE TEMP TABLE candidates AS
WITH present AS NOT MATERIALIZED (
    SELECT rowid AS n, * FROM internal.issues WHERE project = $project AND vanished_at IS NULL
), labelled AS (
    SELECT
        n,
        min(rank) AS label_rank,
        arg_min(severity, (is_priority, NOT is_severe, severity)) AS label_severity,
        list_sort(list(DISTINCT component) FILTER (component IS NOT NULL)) AS label_components,
        bool_or(is_bug) AS has_bug_label,
        bool_or(is_wish) AS has_wish_label,
        bool_or(is_no_bug) AS has_no_bug_label,
        bool_or(is_severe) AS has_severe_label,
        bool_or(is_kept_component) AS has_kept_component,
        bool_or(is_kept_severity) AS has_kept_severity,
        bool_or(is_kept) AS has_kept_label
    FROM (SELECT n, unnest(labels) AS word FROM present) JOIN label_words USING (word)
    GROUP BY n
), judged AS (
    SELECT
        present.*,
        labelled.* EXCLUDE (n),
        by_resolution.rank AS resolution_rank,
        by_status.rank AS status_rank,
        CASE WHEN by_resolution.is_unknown THEN resolution END AS unknown_resolution,
        coalesce(
            closed,
            resolution IS NOT NULL OR resolved_at IS NOT NULL OR by_status.outcome <> 'open',
            false
        ) OR by_status.is_own IS TRUE AS is_closed,
        -- An open status says nothing against the resolution of an issue that is closed.
        least(
            label_rank,
            resolution_rank,
            CASE WHEN by_status.outcome <> 'open' OR by_status.is_own OR resolution IS NULL
                THEN status_rank END
        ) AS rank,
        list_contains($fault_types::VARCHAR[], issue_type) IS TRUE AS has_fault_type,
        list_has_any([issue_type, severity], $non_faults::VARCHAR[]) IS TRUE
            OR (has_wish_label IS TRUE AND NOT has_fault_type) AS is_wish
    FROM present
    LEFT JOIN labelled USING (n)
    LEFT JOIN status_words by_status ON by_status.word = status
    LEFT JOIN resolution_words by_resolution ON by_resolution.word = resolution
)
SELECT
    n,
    id,
    key,
    created_at,
    resolved_at,
    -- A closing with no time of its own happened by the last edit at the latest.
    greatest(created_at, coalesce(resolved_at, updated_at)) AS closed_at,
    has_bug_label IS TRUE AS has_bug_label,
    judged.has_bug_label IS TRUE
        OR (NOT is_wish AND (has_fault_type OR (issue_type IS NULL AND $untyped_are_faults)))
        AS is_marked,
    is_wish,
    is_wish OR issue_type IS NOT NULL OR has_no_bug_label IS TRUE AS is_sorted,
    list_contains($severe::VARCHAR[], severity) IS TRUE OR has_severe_label IS TRUE AS is_severe,
    label_severity,
    label_components,
    CASE
        WHEN $by_component AND has_kept_component IS NOT TRUE
            AND list_has_any(components, $components::VARCHAR[]) IS NOT TRUE THEN 'component'
        WHEN $by_severity AND has_kept_severity IS NOT TRUE
            AND list_contains($severities::VARCHAR[], severity) IS NOT TRUE THEN 'severity'
    END AS filtered_by,
    $by_label AND has_kept_label IS NOT TRUE AS lacks_label,
    CASE WHEN is_closed THEN coalesce(($ranked::VARCHAR[])[rank], $closed_means) ELSE 'open' END
        AS outcome,
    is_closed AND rank IS NULL AS lacks_resolution,
    unknown_resolution,
    issue_type
FROM judged
