-- Each run's forecasts, kept for retention_days. A run that finds nothing changed makes none.
SELECT
    project, -- The project's name in the settings.
    run_id, -- The run that made it, and when that began.
    started_at AS made_at, -- The run that made it, and when that began.
    version, -- The version. NULL is the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday on which the horizon starts. Nothing later was used.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The 90% interval.
    upper, -- The 90% interval.
    median - lag(median) OVER (PARTITION BY project, version, metric, horizon_weeks ORDER BY started_at, run_id) AS change, -- How far the median moved since the run before.
    actual, -- What happened, by today's resolutions. NULL until the horizon ends.
    actual BETWEEN lower AND upper AS held -- Whether the interval held.
FROM internal.forecast_history
LEFT JOIN internal.runs USING (project, run_id)
