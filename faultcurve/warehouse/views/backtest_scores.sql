-- One row per project, kind of case, metric, horizon and method: how its past forecasts scored.
SELECT
    project, -- The project's name in the settings.
    CASE WHEN age_weeks IS NOT NULL AND faults_at_origin < 20 THEN 'small releases' WHEN age_weeks IS NOT NULL THEN 'releases' WHEN version IS NULL THEN 'project' ELSE 'undated' END AS series, -- releases or, under 20 faults at the origin, small releases (the backtests view), or undated versions or the whole project (quarterly_backtests).
    metric, -- detected, corrected or open.
    horizon_weeks, -- 4, 13 or 26.
    method, -- faultcurve, or a baseline: naive, zero, goel-okumoto or lowest-aic. A baseline that lacks some of the cases is left out.
    count(*) AS cases, -- Past forecasts whose horizon has ended.
    avg(abs(actual - median)) AS mean_error, -- The mean absolute error of the median, in faults.
    median(abs(actual - median)) AS median_error, -- The median absolute error.
    avg((actual BETWEEN lower AND upper)::INTEGER) AS coverage, -- The share of cases in which the 90% interval held. NULL for a method without one.
    avg(upper - lower) AS mean_width, -- The interval's mean width.
    avg(upper - lower + 20 * greatest(lower - actual, actual - upper, 0)) AS interval_score -- The width plus 20 times any miss (Gneiting and Raftery 2007), on average. Lower is better.
FROM internal.backtests
WHERE actual IS NOT NULL
GROUP BY project, series, metric, horizon_weeks, method
QUALIFY cases = max(cases) OVER (PARTITION BY project, series, metric, horizon_weeks)
