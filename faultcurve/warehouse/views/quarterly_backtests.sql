-- One row per past forecast of a series with no release date to go by, made every 13 weeks, by each method.
SELECT
    project, -- The project's name in the settings.
    version, -- A version that had no release date at the origin. NULL is the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday, in UTC, that the horizon starts on.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The lower end of the 90% interval. NULL for naive and zero.
    upper, -- The upper end of the 90% interval. NULL for naive and zero.
    method, -- faultcurve, or a baseline: naive, zero, goel-okumoto or lowest-aic.
    actual -- What happened, by today's resolutions.
FROM internal.backtests
WHERE age_weeks IS NULL AND actual IS NOT NULL
