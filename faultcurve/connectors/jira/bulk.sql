-- `parse_issue` for a whole file of issues, one a line: see `files/bulk.py`.
WITH parts AS (
    SELECT id, key, changelog, unnest(fields), CASE fields.status.statusCategory.key
        WHEN 'done' THEN true WHEN 'new' THEN false WHEN 'indeterminate' THEN false END AS closed
    FROM read_json($path, format = 'newline_delimited', compression = 'uncompressed', columns = {
        id: 'VARCHAR',
        key: 'VARCHAR',
        changelog: 'STRUCT(total BIGINT, histories STRUCT(
            created VARCHAR, items STRUCT(field VARCHAR, toString VARCHAR)[])[])',
        fields: 'STRUCT(
            created VARCHAR, updated VARCHAR, resolutiondate VARCHAR,
            statuscategorychangedate VARCHAR, summary VARCHAR, labels VARCHAR[],
            issuetype STRUCT(name VARCHAR, untranslatedName VARCHAR),
            status STRUCT(name VARCHAR, statusCategory STRUCT(key VARCHAR)),
            resolution STRUCT(name VARCHAR), priority STRUCT(name VARCHAR),
            components STRUCT(name VARCHAR)[],
            issuelinks STRUCT(type STRUCT(name VARCHAR), outwardIssue STRUCT(key VARCHAR))[],
            versions STRUCT(name VARCHAR, id VARCHAR, released BOOLEAN, releaseDate VARCHAR)[],
            fixVersions STRUCT(name VARCHAR, id VARCHAR, released BOOLEAN, releaseDate VARCHAR)[]
        )'
    })
)
SELECT
    coalesce(nullif(id, ''), key) AS id,
    key,
    created::TIMESTAMPTZ AS created_at,
    updated::TIMESTAMPTZ AS updated_at,
    summary AS title,
    coalesce(nullif(issuetype.untranslatedName, ''), issuetype.name) AS issue_type,
    status.name AS status,
    closed,
    resolution.name AS resolution,
    CASE
        WHEN closed THEN coalesce(resolutiondate, statuscategorychangedate)
        WHEN resolution.name <> '' THEN resolutiondate
    END::TIMESTAMPTZ AS resolved_at,
    nullif(CASE WHEN len(changelog.histories) >= coalesce(changelog.total, 0) THEN [
        {'at': change.moment, resolution: change.resolution}
        FOR change IN list_sort([
            {moment: change.moment, n: n, resolution: change.resolution}
            FOR change, n IN flatten([
                [{moment: edit.created::TIMESTAMPTZ, resolution: nullif(item.toString, '')}
                    FOR item IN edit.items IF item.field = 'resolution']
                FOR edit IN changelog.histories
            ])
        ])
    ] END, []) AS history,
    priority.name AS severity,
    nullif([item.name FOR item IN components IF item.name <> ''], []) AS components,
    nullif(labels, []) AS labels,
    nullif([version.name FOR version IN versions], []) AS affected_versions,
    nullif([version.name FOR version IN fixVersions], []) AS fixed_versions,
    CASE WHEN contains(lower(resolution.name), 'duplicate') THEN [
        link.outwardIssue FOR link IN issuelinks
        IF link.outwardIssue IS NOT NULL AND contains(lower(link.type.name), 'duplicate')
    ][1].key END AS duplicate_of,
    list_concat(versions, fixVersions) AS embedded,
    len(labels) > list_count(labels) OR len(embedded) > list_count(embedded) AS is_irregular
FROM parts
