-- How each method's past forecasts scored.
SELECT
    project, -- The project's name in the settings.
    CASE WHEN age_weeks IS NOT NULL AND faults_at_origin < 20 THEN 'small releases' WHEN age_weeks IS NOT NULL THEN 'releases' WHEN version IS NULL THEN 'project' ELSE 'undated' END AS series, -- releases, small releases (under 20 faults at the origin), undated versions or the whole project.
    metric, -- detected or corrected within the horizon, or open at its end.
    horizon_weeks, -- 4, 13 or 26.
    method, -- faultcurve, or a baseline that has all the cases.
    count(*) AS cases, -- Past forecasts whose horizon has ended.
    avg(abs(actual - median)) AS mean_error, -- Of the absolute errors, in faults.
    median(abs(actual - median)) AS median_error, -- Of the absolute errors, in faults.
    avg((actual BETWEEN lower AND upper)::INTEGER) AS coverage, -- The share of cases in which the 90% interval held.
    avg(upper - lower) AS mean_width, -- The interval's mean width.
    avg(upper - lower + 20 * greatest(lower - actual, actual - upper, 0)) AS interval_score -- The mean of the width plus 20 times any miss (Gneiting and Raftery 2007). Lower is better.
FROM internal.backtests
WHERE actual IS NOT NULL
GROUP BY project, series, metric, horizon_weeks, method
QUALIFY cases = max(cases) OVER (PARTITION BY project, series, metric, horizon_weeks)
