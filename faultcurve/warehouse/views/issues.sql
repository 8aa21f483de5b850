-- Each stored issue that is still on the tracker.
SELECT
    r.project, -- The project's name in the settings.
    r.key AS issue_key, -- The issue's key or number on the tracker.
    r.created_at, -- When it was reported.
    r.outcome, -- open, fixed, duplicate, not_a_fault or dismissed.
    r.excluded_reason, -- The first filter that removed it. NULL for a counted fault.
    i.title, -- As the tracker gave it at the last sync.
    i.issue_type, -- As the tracker gave it at the last sync.
    i.status, -- As the tracker gave it at the last sync.
    i.resolution, -- As the tracker gave it at the last sync.
    i.resolved_at, -- As the tracker gave it at the last sync.
    coalesce(i.severity, r.label_severity) AS severity, -- Bugzilla's severity, Jira's priority, or what a label says.
    coalesce(nullif(i.components, []), r.label_components, []) AS components, -- Its components, or those that labels name.
    coalesce(i.labels, []) AS labels, -- Its labels or keywords.
    coalesce(i.affected_versions, []) AS affected_versions, -- The versions it was reported against.
    coalesce(i.fixed_versions, []) AS fixed_versions, -- Its fix versions or milestone.
    i.duplicate_of, -- The issue that it duplicates, if known.
    replace(s.issue_url, '{key}', replace(r.key, '#', '/issues/')) AS url -- Its page on the tracker.
FROM internal.rulings r
JOIN internal.issues i USING (project, id)
JOIN internal.sources s USING (project)
