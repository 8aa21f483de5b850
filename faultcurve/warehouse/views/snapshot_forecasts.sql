-- One row per tag, version, metric and horizon: forecasts as it was at the tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The snapshot's tag.
    version, -- The version. NULL is the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday, in UTC, that the horizon starts on.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The lower end of the 90% interval.
    upper -- The upper end of the 90% interval.
FROM internal.snapshot_forecasts
