-- One row per forecast and run that made it, kept for retention_days: how it moved, and how it turned out.
SELECT
    project, -- The project's name in the settings.
    run_id, -- The run that made it. A run that finds nothing changed makes none.
    started_at AS made_at, -- When that run began.
    version, -- The version. NULL is the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday, in UTC, that the horizon starts on.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The lower end of the 90% interval.
    upper, -- The upper end of the 90% interval.
    median - lag(median) OVER (PARTITION BY project, version, metric, horizon_weeks ORDER BY started_at, run_id) AS change, -- How far the median moved since the run before.
    actual, -- What happened, by today's resolutions. NULL until the horizon ends.
    actual BETWEEN lower AND upper AS held -- Whether the interval held. NULL until the horizon ends.
FROM internal.forecast_history
LEFT JOIN internal.runs USING (project, run_id)
