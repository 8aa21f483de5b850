-- Past forecasts of the whole project and of undated versions, every 13 weeks.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL is the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday on which the horizon starts. Nothing later was used.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The 90% interval. NULL for naive and zero.
    upper, -- The 90% interval. NULL for naive and zero.
    method, -- faultcurve, or a baseline: naive, zero, goel-okumoto or lowest-aic.
    actual -- What happened, by today's resolutions.
FROM internal.backtests
WHERE age_weeks IS NULL AND actual IS NOT NULL
