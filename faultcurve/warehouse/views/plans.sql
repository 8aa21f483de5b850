-- When to release each fitted version, where costs are set.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL is the whole project.
    model, -- The model's name.
    method, -- mle or lse.
    delay, -- exponential or gamma, for the models of correction.
    release_time, -- The best time, in weeks on the version's clock. NULL with no plan, or beyond the data's reach.
    release_time_lower, -- Where the best time falls for 90% of the curves that the data allows.
    release_time_upper, -- Where the best time falls for 90% of the curves that the data allows.
    release_date, -- The same times as days.
    release_date_lower, -- The same times as days.
    release_date_upper, -- The same times as days.
    cost, -- The expected cost then. NULL where only targets are set.
    removed_share, -- The share of the faults corrected by then.
    remaining, -- The faults that are unfound or open then.
    binding, -- What sets the time: a target's name, deadline, start (testing never pays) or none (the costs alone).
    reason, -- The same in words, or why there is no plan.
    released_on -- The day of the release. NULL if unreleased or unknown.
FROM internal.plans
