-- One row per gsrm fit that has a total: when 95% of it is found, over Honda's simulated paths.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL for a fit of the whole project.
    f.method, -- mle or lse.
    f.finish[1] AS earliest, -- The start of the 95% range, in weeks on the series' clock.
    f.finish[2] AS median, -- Its middle.
    f.finish[3] AS latest, -- Its end. NULL where too few paths get there.
    make_timestamp(round(epoch_us(s.clock_start) + f.finish[1] * 604800e6)::BIGINT)::DATE AS earliest_on, -- The start as a day, in UTC. NULL for a count table.
    make_timestamp(round(epoch_us(s.clock_start) + f.finish[2] * 604800e6)::BIGINT)::DATE AS median_on, -- The middle as a day.
    make_timestamp(round(epoch_us(s.clock_start) + f.finish[3] * 604800e6)::BIGINT)::DATE AS latest_on -- The end as a day.
FROM internal.fits f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
WHERE f.finish IS NOT NULL
