-- One row per version: where it stands, and why.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    coalesce(verdict, 'not judged') AS verdict, -- too little data, still rising, steady, settling, settled, or superseded (a closed window). not judged until a run follows the sync that found it.
    coalesce(reason, 'It has been synced but not yet modelled: use `faultcurve run`.') AS reason, -- Why, in a sentence.
    make_timestamp(epoch_us(released_at))::DATE AS released_on, -- The day of its release, in UTC. NULL if unreleased or unknown.
    age_weeks, -- Weeks from the Monday of its release's week to the origin. NULL unless it had been released by the end of observation.
    early_weeks, -- Its rows in weekly_counts before reports began in earnest. Without a release date, its age runs from their end.
    coalesce(is_live, false) AS is_live, -- True for the newest release, and for any version released or reported against in the last 52 weeks. These have forecasts.
    faults, -- Its faults when it was judged, those of the running week included.
    open_faults, -- Those still open. NULL where weekly_counts has no backlog.
    trend, -- rising, flat or falling. NULL where there is too little data, and for a closed window.
    laplace, -- The Laplace factor over the last 13 whole weeks, allowing for overdispersion. Beyond ±1.96 the change is significant.
    comparison, -- How it compares with earlier versions at the same age, in a sentence. NULL if none can be compared.
    earlier_versions, -- The earlier versions that it is compared with, newest first.
    len(earlier_versions) AS earlier_releases, -- How many they are: at most 5.
    earlier_faults, -- The median of their faults at the same age.
    remaining, -- The median of the faults still to be reported, across the plausible curves. NULL where the data cannot support a total.
    remaining_lower, -- The lower end of their 95% prediction interval.
    remaining_upper, -- The upper end.
    origin, -- The Monday that ends the last whole week judged. NULL for a count table.
    judged_at, -- When it was judged. A run that finds nothing changed does not judge again.
    previous_at, -- When it was judged before that. NULL if this is its first verdict.
    previous_verdict, -- Its verdict then.
    previous_faults, -- Its faults then.
    previous_open_faults, -- Its open faults then.
    position -- Its place in the project: by release date, undated versions last.
FROM internal.versions
LEFT JOIN internal.verdicts USING (project, version)
