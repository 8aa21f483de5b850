-- Warnings about a project's data.
SELECT
    project, -- The project's name in the settings.
    kind, -- Such as bulk_import or unknown_resolution.
    message -- What was found and what was done about it.
FROM internal.notices
