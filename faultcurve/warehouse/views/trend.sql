-- One row per fitted version and week: the Laplace test for a trend in the rate of detection.
SELECT
    project, -- The project's name in the settings.
    version, -- The version. NULL for the whole project.
    t, -- The week's end on the series' clock.
    make_timestamp(round(epoch_us(clock_start) + t * 604800e6)::BIGINT)::DATE AS ends_on, -- The Monday that follows the week, or the day on which the next release closed the window. NULL for a count table.
    laplace -- The factor over the weeks so far. Below -1.96 the rate is falling, and above 1.96 rising.
FROM (
    SELECT project, version, clock_start, unnest(t) AS t, unnest(laplace) AS laplace
    FROM internal.series WHERE scope <> 'chain'
)
