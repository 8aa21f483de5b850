-- One row per dated or planned release: whether it is better or worse than usual.
SELECT
    project, -- The project's name in the settings.
    version, -- The release.
    released_on, -- The day of its release in UTC, or the day for which it is planned.
    age_days, -- Days from then to the last day observed. Negative before that day, and 0 while a planned release is overdue.
    faults_so_far, -- Its early faults so far: those of the 91 days from its release day or, under the window split, all the project's in 28 days.
    median, -- Its early faults in the end: as likely to be too high as too low. Below faults_so_far if many of those are likely to be rejected. NULL where nothing can be forecast.
    lower, -- The lower end of the 90% interval.
    upper, -- The upper end of the 90% interval.
    usual, -- The median early faults of the last five comparable releases or, under the window split, the median forecast on release day. NULL with fewer than three.
    chance_worse, -- The probability that its early faults end above usual.
    rating, -- better than usual, as usual, worse than usual, too early to say, or unrated.
    reason, -- Why, in one sentence.
    early_days, -- How long its early days last: 91, or 28 under the window split.
    is_planned, -- True if it has not been released, and released_on is its planned day.
    is_final, -- True once its early days have ended.
    comparable_versions -- The releases that it is compared with, newest first.
FROM internal.outlooks
