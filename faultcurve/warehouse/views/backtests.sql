-- One row per past forecast of a release, by each method, from only what was known at its origin.
SELECT
    project, -- The project's name in the settings.
    version, -- The release.
    metric, -- detected or corrected within the horizon, or open at its end.
    origin, -- The Monday, in UTC, that the horizon starts on.
    horizon_weeks, -- 4, 13 or 26.
    median, -- The forecast.
    lower, -- The lower end of the 90% interval. NULL for naive and zero.
    upper, -- The upper end of the 90% interval. NULL for naive and zero.
    method, -- faultcurve, or a baseline: naive, zero, goel-okumoto or lowest-aic.
    age_weeks, -- Weeks from the Monday of the release's week to the origin: 1, 4, 13 or 26.
    actual, -- What happened, by today's resolutions.
    faults_at_origin -- The release's faults as known at the origin. NULL in rows from before this column.
FROM internal.backtests
WHERE age_weeks IS NOT NULL AND actual IS NOT NULL
