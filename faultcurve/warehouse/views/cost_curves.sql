-- What releasing would cost at each time.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL is the whole project.
    point.t, -- The time, in weeks on the version's clock and as a day. The plan's own is among them.
    point.day, -- The time, in weeks on the version's clock and as a day. The plan's own is among them.
    point.cost, -- The expected cost.
    point.meets_targets -- Whether every target is met by then.
FROM (SELECT project, version, unnest(curve) AS point FROM internal.plans)
