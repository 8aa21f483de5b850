-- One row per past outlook of a release whose early days have ended, from only what was known at 00:00 UTC that day.
SELECT
    project, -- The project's name in the settings.
    version, -- The release.
    released_on, -- The day of its release, in UTC.
    age_days, -- 0, 7 or 28; under the window split, 0 or 7.
    faults_so_far, -- Its early faults so far: those of the 91 days from its release day or, under the window split, all the project's in 28 days.
    median, -- Its early faults in the end: as likely to be too high as too low. Below faults_so_far if many of those are likely to be rejected. NULL where nothing can be forecast.
    lower, -- The lower end of the 90% interval.
    upper, -- The upper end of the 90% interval.
    usual, -- The median early faults of the last five comparable releases or, under the window split, the median forecast on release day. NULL with fewer than three.
    chance_worse, -- The probability that its early faults end above usual.
    rating, -- better than usual, as usual, worse than usual, too early to say, or unrated.
    reason, -- Why, in one sentence.
    actual, -- Its early faults in the end, by today's resolutions.
    recent_median -- A baseline forecast: the median early faults of the last five comparable releases.
FROM internal.outlook_backtests
WHERE actual IS NOT NULL
