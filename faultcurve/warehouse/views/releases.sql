-- One row per version, after `include` and `group`.
SELECT
    project, -- The project's name in the settings.
    version, -- The version's name.
    make_timestamp(epoch_us(released_at))::DATE AS released_on, -- The day of its release, in UTC. NULL if unreleased or unknown.
    position, -- Its place in the project: by release date, undated versions last, ties by name.
    is_release, -- False for a name such as Trunk, Backlog or Sprint 12, which is counted but not compared with releases.
    is_backport, -- True if it was released on an older line when a newer line was out.
    make_timestamp(epoch_us(planned_at))::DATE AS planned_on -- The day for which it is planned. NULL once it is released.
FROM internal.versions
