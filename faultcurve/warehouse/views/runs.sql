-- Each run of each project, kept for retention_days.
SELECT
    run_id, -- Shared by the run's projects. It sorts by when the run began.
    project, -- The project's name in the settings.
    started_at, -- When work on the project began.
    status, -- ok or failed.
    command, -- run, sync, backtest, release, undo or rename.
    seconds, -- How long the project took.
    message, -- Why it failed.
    as_of, -- The --as-of date, if any.
    faultcurve_version, -- The version of faultcurve that ran.
    settings -- The project's settings, as JSON.
FROM internal.runs
WHERE command <> 'remove'
