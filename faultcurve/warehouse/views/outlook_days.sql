-- Each release's early faults by day, against the usual band.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    day, -- Days since 00:00 UTC on its release day.
    faults_by_day[day + 1] AS faults_so_far, -- Its early faults by then, the running day included. NULL for days to come.
    usual_by_day[day + 1] AS usual, -- The usual number by then, and its band.
    lower_by_day[day + 1] AS lower, -- The usual number by then, and its band.
    upper_by_day[day + 1] AS upper -- The usual number by then, and its band.
FROM (SELECT *, unnest(range(early_days + 1))::INTEGER AS day FROM internal.outlooks)
