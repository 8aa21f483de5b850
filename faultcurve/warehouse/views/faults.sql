-- Each counted fault.
SELECT
    project, -- The project's name in the settings.
    key AS issue_key, -- The issue's key or number on the tracker.
    version, -- The one version that it counts for, if any.
    created_at AS detected_at, -- When it was reported.
    corrected_at, -- When it was last resolved as fixed, if known.
    outcome, -- open, fixed or dismissed.
    closed_at, -- When it was fixed or dismissed.
    version_source, -- stated in the issue, or inferred from its date.
    is_severe -- True for a blocker or a critical fault, or as the setting `severe` says.
FROM internal.rulings
WHERE excluded_reason IS NULL
