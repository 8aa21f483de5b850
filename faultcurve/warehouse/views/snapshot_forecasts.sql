-- The forecasts at each tag.
SELECT
    project, -- The project's name in the settings.
    tag, -- The tag, release or Jira version, as it was given.
    version, -- The version. NULL is the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday on which the horizon starts. Nothing later was used.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The 90% interval.
    upper -- The 90% interval.
FROM internal.snapshot_forecasts
