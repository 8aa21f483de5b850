-- One row per fitted version of a project whose costs are set: when to release it.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL for a project that is fitted as a whole.
    model, -- The model of the fit that the plan rests on.
    method, -- That fit's method: mle or lse.
    delay, -- Its delay, for the models of correction.
    release_time, -- The best time, in weeks on the version's clock. NULL where there can be no plan, or it lies beyond the data's reach.
    release_time_lower, -- The lower end of the range in which it falls for 90% of the curves that the data allows. With no best time, the plan is no sooner than this.
    release_time_upper, -- The upper end. NULL beside a lower end means that the data sets no limit.
    release_date, -- The best time as a day, in UTC. NULL for a count table.
    release_date_lower, -- The range's lower end as a day.
    release_date_upper, -- Its upper end as a day.
    cost, -- The expected cost of releasing then. NULL where only targets are set.
    removed_share, -- The share of the faults corrected by then.
    remaining, -- The faults that are unfound or open then.
    binding, -- What sets the time: min_removed, max_remaining, max_rate, deadline, start, or none (the costs alone).
    reason, -- The same in words, or why there is no plan.
    released_on -- The day on which the version came out. NULL if it has not.
FROM internal.plans
