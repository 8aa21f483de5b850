-- The Laplace test of each fitted series, by week.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL is the whole project.
    t, -- The week's end, on the series' clock and as a day.
    make_timestamp(round(epoch_us(clock_start) + t * 604800e6)::BIGINT)::DATE AS ends_on, -- The week's end, on the series' clock and as a day.
    laplace -- The factor over the weeks so far.
FROM (
    SELECT project, version, clock_start, unnest(t) AS t, unnest(laplace) AS laplace
    FROM internal.series WHERE scope <> 'chain'
)
