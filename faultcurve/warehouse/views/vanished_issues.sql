-- Issues that were synced and have since been deleted, hidden or moved away.
SELECT
    project, -- The project's name in the settings.
    key AS issue_key, -- The issue's key or number on the tracker.
    created_at, -- When it was reported.
    title, -- Its last known summary.
    vanished_at -- When a sync first missed it.
FROM internal.issues
WHERE vanished_at IS NOT NULL
