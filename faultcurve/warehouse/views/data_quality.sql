-- One row per warning about a project's data.
SELECT
    project, -- The project's name in the settings.
    kind, -- The kind of warning, such as bulk_import, mass_closure, fixed_before_reported or unknown_resolution.
    message -- What was found and what was done about it.
FROM internal.notices
