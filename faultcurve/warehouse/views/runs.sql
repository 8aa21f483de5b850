-- One row per run and project, kept for retention_days.
SELECT
    run_id, -- The run's identifier, shared by its projects. Runs sort by when they began.
    project, -- The project's name in the settings.
    started_at, -- When work on the project began.
    status, -- ok or failed. A failed run changes none of the project's figures.
    command, -- run, sync, backtest, release, undo or rename.
    seconds, -- How long the project took.
    message, -- Why it failed.
    as_of, -- The --as-of date, if one was given.
    faultcurve_version, -- The version of faultcurve that ran.
    settings -- The project's settings, as JSON.
FROM internal.runs
WHERE command <> 'remove'
