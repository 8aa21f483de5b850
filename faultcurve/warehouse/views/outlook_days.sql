-- One row per release in outlooks and day of its early days: its faults so far, against the usual band.
SELECT
    project, -- The project's name in the settings.
    version, -- The release.
    day, -- Days from 00:00 UTC on its release day: 0 to 91, or to 28 under the window split.
    faults_by_day[day + 1] AS faults_so_far, -- Its early faults in that many days, the running day included. NULL for days still to come.
    usual_by_day[day + 1] AS usual, -- The median of its comparable releases by then. Under the window split, the release day's forecast, spread evenly. NULL without a usual figure.
    lower_by_day[day + 1] AS lower, -- The fewest that any of them had. Under the window split, the lower end of that forecast.
    upper_by_day[day + 1] AS upper -- The most that any of them had. Under the window split, the upper end of that forecast.
FROM (SELECT *, unnest(range(early_days + 1))::INTEGER AS day FROM internal.outlooks)
