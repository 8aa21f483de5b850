-- Where each version stands, and why.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    coalesce(verdict, 'not judged') AS verdict, -- Such as settling or still rising. not judged until a run follows the sync that found it.
    coalesce(reason, 'It has been synced but not yet modelled: use `faultcurve run`.') AS reason, -- Why, in a sentence.
    make_timestamp(epoch_us(released_at))::DATE AS released_on, -- The day of the release. NULL if unreleased or unknown.
    age_weeks, -- From the Monday of its release's week to the origin. NULL if unreleased then.
    early_weeks, -- Its rows in weekly_counts before reports began in earnest.
    coalesce(is_live, false) AS is_live, -- True for the newest release, and any version released or reported against in the last 52 weeks.
    faults, -- When it was judged, the running week included.
    open_faults, -- When it was judged, the running week included.
    trend, -- rising, flat or falling. NULL with too little data, or for a closed window.
    laplace, -- The Laplace factor over the last 13 whole weeks, allowing for overdispersion.
    comparison, -- How it compares with earlier versions at the same age, in a sentence.
    earlier_versions, -- Those versions, newest first.
    len(earlier_versions) AS earlier_releases, -- How many they are.
    earlier_faults, -- The median of their faults at that age.
    remaining, -- The median of the faults still to be reported, where the data supports one.
    remaining_lower, -- The 95% prediction interval of remaining.
    remaining_upper, -- The 95% prediction interval of remaining.
    origin, -- The Monday that ends the last whole week judged.
    judged_at, -- When it was judged. A run that finds nothing changed does not judge again.
    previous_at, -- From the time that it was judged before, if any.
    previous_verdict, -- From the time that it was judged before, if any.
    previous_faults, -- From the time that it was judged before, if any.
    previous_open_faults, -- From the time that it was judged before, if any.
    position -- Its order in the project, as in releases.
FROM internal.versions
LEFT JOIN internal.verdicts USING (project, version)
