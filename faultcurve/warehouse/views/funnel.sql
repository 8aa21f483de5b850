-- How many issues each filter removed.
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
    step, -- The filter's order, from 0.
    name AS filter_name, -- stored (no filter yet), or an excluded_reason. label appears only if it removed any.
    coalesce(issues, 0) AS removed, -- Issues that it removed.
    (stored - sum(coalesce(issues, 0)) OVER (PARTITION BY project ORDER BY step))::BIGINT AS remaining -- Issues left after it.
FROM totals CROSS JOIN steps LEFT JOIN reasons USING (project, name)
WHERE name <> 'label' OR issues > 0
