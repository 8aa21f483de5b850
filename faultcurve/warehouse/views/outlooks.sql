-- Whether each dated or planned release is better or worse than usual.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    released_on, -- The day of its release, or the planned day.
    age_days, -- Days since then. Negative before, and 0 while a planned release is overdue.
    faults_so_far, -- Its early faults so far.
    median, -- The forecast of its early faults in the end, where one can be made.
    lower, -- The 90% interval.
    upper, -- The 90% interval.
    usual, -- The usual number of early faults. NULL with under three comparable releases.
    chance_worse, -- The probability of ending above usual.
    rating, -- better than usual, as usual, worse than usual, too early to say, or unrated.
    reason, -- Why, in a sentence.
    early_days, -- 91, or 28 under the window split.
    is_planned, -- True if it is not yet released.
    is_final, -- True once its early days have ended.
    comparable_versions -- The releases that it is compared with, newest first.
FROM internal.outlooks
