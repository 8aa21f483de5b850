-- One row per counted fault.
SELECT
    project, -- The project's name in the settings.
    key AS issue_key, -- The issue's key or number on the tracker.
    version, -- The one version that it counts for. NULL if it has none.
    created_at AS detected_at, -- When it was reported.
    corrected_at, -- When it was last resolved as fixed. NULL if it is not fixed or the source has no time.
    outcome, -- open, fixed or dismissed.
    closed_at, -- When it left the backlog, fixed or dismissed. NULL while open.
    version_source, -- stated if the issue names its version, inferred if it went by its date. NULL if it has no version.
    is_severe -- True for a blocker or a critical fault, or as the setting `severe` says.
FROM internal.rulings
WHERE excluded_reason IS NULL
