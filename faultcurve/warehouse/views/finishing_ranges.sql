-- When each gsrm fit finds 95% of its total, over the simulated paths.
SELECT
    f.project, -- The project's name in the settings.
    f.version, -- The version. NULL is the whole project.
    f.method, -- mle or lse.
    f.finish[1] AS earliest, -- The 95% range and its middle, in weeks on the series' clock. latest is NULL where too few paths finish.
    f.finish[2] AS median, -- The 95% range and its middle, in weeks on the series' clock. latest is NULL where too few paths finish.
    f.finish[3] AS latest, -- The 95% range and its middle, in weeks on the series' clock. latest is NULL where too few paths finish.
    make_timestamp(round(epoch_us(s.clock_start) + f.finish[1] * 604800e6)::BIGINT)::DATE AS earliest_on, -- The same as days.
    make_timestamp(round(epoch_us(s.clock_start) + f.finish[2] * 604800e6)::BIGINT)::DATE AS median_on, -- The same as days.
    make_timestamp(round(epoch_us(s.clock_start) + f.finish[3] * 604800e6)::BIGINT)::DATE AS latest_on -- The same as days.
FROM internal.fits f
JOIN internal.series s
    ON s.project = f.project AND s.scope = f.scope AND s.version IS NOT DISTINCT FROM f.version
WHERE f.finish IS NOT NULL
