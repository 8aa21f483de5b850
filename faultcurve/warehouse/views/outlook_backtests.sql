-- Past outlooks of each release whose early days have ended.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    released_on, -- The day of the release.
    age_days, -- 0, 7 or 28; under the window split, 0 or 7.
    faults_so_far, -- Its early faults so far.
    median, -- The forecast of its early faults in the end, where one can be made.
    lower, -- The 90% interval.
    upper, -- The 90% interval.
    usual, -- The usual number of early faults. NULL with under three comparable releases.
    chance_worse, -- The probability of ending above usual.
    rating, -- better than usual, as usual, worse than usual, too early to say, or unrated.
    reason, -- Why, in a sentence.
    actual, -- Its early faults in the end, by today's resolutions.
    recent_median -- A baseline: the median early faults of the last five comparable releases.
FROM internal.outlook_backtests
WHERE actual IS NOT NULL
