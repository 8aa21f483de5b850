-- One row per stored issue that is still on the tracker, with what the counting rules made of it.
SELECT
    r.project, -- The project's name in the settings.
    r.key AS issue_key, -- The issue's key or number on the tracker.
    r.created_at, -- When it was reported.
    r.outcome, -- open, fixed, duplicate, not_a_fault or dismissed.
    r.excluded_reason, -- Why it is not counted: type, component, severity, its outcome, or label. NULL for a counted fault.
    i.title, -- Its summary.
    i.issue_type, -- Its type in the tracker's words.
    i.status, -- Its status at the last sync, in the tracker's words.
    i.resolution, -- Its resolution at the last sync, in the tracker's words.
    i.resolved_at, -- When that resolution was set, as the tracker gives it.
    coalesce(i.severity, r.label_severity) AS severity, -- Bugzilla's severity, Jira's priority, or what a label such as severity/critical or P1 says.
    coalesce(nullif(i.components, []), r.label_components, []) AS components, -- Its components, or those of labels such as area/ui.
    coalesce(i.labels, []) AS labels, -- Its labels or keywords.
    coalesce(i.affected_versions, []) AS affected_versions, -- The versions it was reported against.
    coalesce(i.fixed_versions, []) AS fixed_versions, -- Its fix versions or milestone.
    i.duplicate_of, -- The issue that it duplicates, where the tracker says.
    replace(s.issue_url, '{key}', replace(r.key, '#', '/issues/')) AS url -- Its page on the tracker, if known.
FROM internal.rulings r
JOIN internal.issues i USING (project, id)
JOIN internal.sources s USING (project)
