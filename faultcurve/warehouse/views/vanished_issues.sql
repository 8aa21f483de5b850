-- One row per issue that was once synced and has since been deleted, hidden or moved away. These are not counted.
SELECT
    project, -- The project's name in the settings.
    key AS issue_key, -- The issue's last known key.
    created_at, -- When it was reported.
    title, -- Its last known summary.
    vanished_at -- When a sync first missed it.
FROM internal.issues
WHERE vanished_at IS NOT NULL
