-- Each version, after `include` and `group`.
SELECT
    project, -- The project's name in the settings.
    version, -- The version.
    make_timestamp(epoch_us(released_at))::DATE AS released_on, -- The day of the release. NULL if unreleased or unknown.
    position, -- Its order by release date: undated versions last, ties by name.
    is_release, -- False for a name such as Trunk or Sprint 12.
    is_backport, -- True if a newer line was already out.
    make_timestamp(epoch_us(planned_at))::DATE AS planned_on -- Its planned day, until it is released.
FROM internal.versions
