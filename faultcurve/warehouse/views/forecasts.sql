-- Each live version's latest forecasts, with the project's record.
WITH records AS (
    SELECT
        project, kind, metric, horizon_weeks,
        count(*) AS cases,
        count(*) FILTER (actual BETWEEN lower AND upper) AS held,
        max(age_weeks) AS oldest
    FROM internal.backtests b
    JOIN (SELECT project, max(origin) AS latest FROM internal.forecasts GROUP BY project) USING (project)
    WHERE method = 'faultcurve' AND actual IS NOT NULL AND origin + 7 * horizon_weeks <= latest
    GROUP BY ALL
), previous AS (
    SELECT project, version, metric, horizon_weeks, arg_max(median, (coalesce(started_at, 'infinity'), run_id)) AS median
    FROM internal.forecast_history
    LEFT JOIN internal.runs USING (project, run_id)
    ANTI JOIN internal.forecasts USING (project, run_id)
    GROUP BY ALL
)
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project.
    f.metric, -- detected or corrected within the horizon, or open at its end.
    f.origin, -- The Monday on which the horizon starts. Nothing later was used.
    f.horizon_weeks, -- 4, 13 or 26.
    f.median, -- The forecast.
    f.lower, -- The 90% interval.
    f.upper, -- The 90% interval.
    coalesce(r.cases, 0) AS past_cases, -- The project's backtest cases of the same metric, horizon and kind of series.
    coalesce(r.held, 0) AS past_cases_held, -- Those in which the interval held.
    coalesce(kind <> 'project' AND v.age_weeks > r.oldest, false) AS past_cases_were_younger, -- True if the release is older than any of them was.
    coalesce(
        format(
            'The 90% interval held in {} of {} past case{}{}.', r.held, r.cases, CASE WHEN r.cases > 1 THEN 's' ELSE '' END,
            CASE WHEN past_cases_were_younger THEN ', but none was of a release this old' ELSE '' END
        ),
        'This project has no past case like it yet.'
    ) AS record, -- The same, as a sentence.
    p.median AS previous_median -- The median from the run before.
FROM internal.forecasts f
LEFT JOIN records r USING (project, kind, metric, horizon_weeks)
LEFT JOIN internal.verdicts v USING (project, version)
LEFT JOIN previous p ON p.project = f.project AND p.version IS NOT DISTINCT FROM f.version
    AND p.metric = f.metric AND p.horizon_weeks = f.horizon_weeks
