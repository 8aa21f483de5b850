-- Past forecasts of each release, by each method.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday on which the horizon starts. Nothing later was used.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The 90% interval. NULL for naive and zero.
    upper, -- The 90% interval. NULL for naive and zero.
    method, -- faultcurve, or a baseline: naive, zero, goel-okumoto or lowest-aic.
    age_weeks, -- From the Monday of the release's week to the origin.
    actual, -- What happened, by today's resolutions.
    faults_at_origin -- The release's faults as known then. NULL in older rows.
FROM internal.backtests
WHERE age_weeks IS NOT NULL AND actual IS NOT NULL
