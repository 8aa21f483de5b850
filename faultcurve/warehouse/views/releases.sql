-- One row per version, after `include` and `group`.
SELECT
    project, -- The project's name in the settings.
    version, -- The version's name.
    make_timestamp(epoch_us(released_at))::DATE AS released_on, -- The day of its release, in UTC. NULL if unreleased or unknown.
    position -- Its place in the project: by release date, undated versions last, ties by name.
FROM internal.versions
