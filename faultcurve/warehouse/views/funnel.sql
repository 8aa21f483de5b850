-- One row per project and filter, in the order applied: how many issues each removed.
WITH steps (step, name) AS (
    VALUES (0, 'stored'), (1, 'type'), (2, 'component'), (3, 'severity'),
        (4, 'not_a_fault'), (5, 'duplicate'), (6, 'dismissed'), (7, 'label')
), reasons AS (
    SELECT project, excluded_reason AS name, count(*) AS issues FROM internal.rulings GROUP BY ALL
), totals AS (
    SELECT project, sum(issues) AS stored FROM reasons GROUP BY project
)
SELECT
    project, -- The project's name in the settings.
    step, -- The filter's place in the order, from 0.
    name AS filter_name, -- stored (no filter yet), or the excluded_reason that the filter gives. label is listed only where it removed an issue.
    coalesce(issues, 0) AS removed, -- Issues that it removed.
    (stored - sum(coalesce(issues, 0)) OVER (PARTITION BY project ORDER BY step))::BIGINT AS remaining -- Issues left after it. After the last step, these are the faults.
FROM totals CROSS JOIN steps LEFT JOIN reasons USING (project, name)
WHERE name <> 'label' OR issues > 0
