-- One row per plan and possible time of release: what releasing then would cost.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL for a project that is fitted as a whole.
    point.t, -- The time, in weeks on the version's clock. The plan's own is among them.
    point.day, -- The same as a day, in UTC. NULL for a count table.
    point.cost, -- The expected cost.
    point.meets_targets -- Whether every target is met by then.
FROM (SELECT project, version, unnest(curve) AS point FROM internal.plans)
