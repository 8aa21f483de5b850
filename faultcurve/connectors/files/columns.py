"""What the columns of an issue table are called, and how to get the missing ones."""

import re
from collections.abc import Mapping, Sequence, Set

from faultcurve.config.settings import IssueField
from faultcurve.connectors.files.tables import column_name
from faultcurve.records import SourceKind

Columns = dict[IssueField, list[int]]  # Jira repeats a column for each item of a list

# Each in order of preference.
_TITLES: dict[IssueField, str] = {
    "id": "issue id, bug id, id, defect id, ticket id, work item id",
    "key": "issue key, key, number, issue number, bug number, iid, #, issue, ticket",
    "created": """created, created at, opened, open date, creation time, creation ts, created on,
        created date, creation date, date created, create date, opened at, opened on, opened date,
        date opened, reported, reported at, reported on, reported date, date reported,
        detected at, detected on, date found, submitted, date submitted, detected, date""",
    "resolved": """resolved, resolved at, resolution date, last resolved, cf last resolved,
        resolved on, resolved date, date resolved, fixed at, fixed on, fixed date, fix date,
        date fixed, corrected at, closed at, closed on, closed date, close date, date closed,
        last closed, cf last closed, completed at, closed, fixed, corrected""",
    "updated": """updated, updated at, changed, changed date, last change time, delta ts,
        updated on, updated date, last updated, modified, last modified""",
    "title": "summary, title, short desc, short short desc, subject",
    "type": "issue type, work type, work item type, type, bug type, tracker, kind",
    "status": "status, state, bug status",
    "status_category": "status category",
    "status_changed": "status category changed",
    "resolution": "resolution, state reason, outcome",
    "severity": "severity, bug severity, priority",
    "components": "components, component",
    "labels": "labels, label, keywords, tags",
    "affected_versions": """affects versions, affects version, affected versions,
        affected version, version, versions, found in, found in version, release""",
    "fixed_versions": """fix versions, fix version, fixed versions, fixed version,
        target milestone, milestone, target version, fixed in, fixed in version""",
    "duplicate_of": "duplicate of, dupe of, dup id, outward issue link (duplicate)",
}
_NAMES = {
    field: [column_name(title) for title in titles.split(",")] for field, titles in _TITLES.items()
}
_LISTS = ("components", "labels", "affected_versions", "fixed_versions")
_JIRA_ONLY = {"issuekey", "affectsversions", "fixversions", "lastviewed", "statuscategory"}
_GITHUB_FIELDS = {"number", "state", "createdat"}
# Beside other columns than GitHub's, these link to the fix of a true issue.
PULL_REQUEST = {"pullrequest", "pullrequesturl", "ispullrequest"}
_BUGZILLA_IDS = {"bugid", "id"}
_BUGZILLA_ONLY = {"opendate", "changed", "shortdesc", "bugstatus", "targetmilestone", "creationts"}

# The columns that results depend on, under the title that each source gives them.
USEFUL: dict[SourceKind, dict[IssueField, str]] = {
    "jira": {
        "created": "Created",
        "type": "Issue Type",
        "resolution": "Resolution",
        "resolved": "Resolved",
        "affected_versions": "Affects Version/s",
    },
    "bugzilla": {
        "created": "Opened",
        "resolution": "Resolution",
        "severity": "Severity",
        "affected_versions": "Version",
        "resolved": "Last Resolved",
    },
    "github": {"created": "created_at", "resolved": "closed_at"},
    "table": {"created": "created", "resolved": "resolved"},
}
_HOW_TO_EXPORT: dict[SourceKind, str] = {
    "jira": 'Export from Jira with "CSV (all fields)". ',
    "bugzilla": 'Add columns with "Change Columns" below the bug list, or with '
    "&columnlist=opendate,version,bug_severity,bug_status,resolution,cf_last_resolved in its "
    "address, and export again (only some sites have Last Resolved). ",
}


def known_names(mapped: Mapping[IssueField, str]) -> Set[str]:
    ours = {name for names in _NAMES.values() for name in names}
    return ours | set(map(column_name, mapped.values()))


def find_columns(header: Sequence[str], mapped: Mapping[IssueField, str]) -> Columns:
    """The positions of each field that the header has. The user's mapping comes first."""
    taken = set(map(column_name, mapped.values()))
    columns: Columns = {}
    for field, names in _NAMES.items():
        wanted = [column_name(mapped[field])] if field in mapped else names
        for name in wanted:
            if name in header and (field in mapped or name not in taken):
                # pandas and Excel's tables number the repeats: "Labels.1", "Labels2".
                repeat = re.escape(name) + (r"\d*" if field in _LISTS else "")
                columns[field] = [
                    n for n, other in enumerate(header) if re.fullmatch(repeat, other)
                ]
                break
    return columns


def exporter(header: Sequence[str]) -> SourceKind:
    """The tracker whose export has such a header."""
    names = set(header)
    if names & _JIRA_ONLY or {"issueid", "summary", "created"} <= names:
        return "jira"
    if (names & _BUGZILLA_IDS and names & _BUGZILLA_ONLY) or {"bugid", "opened"} <= names:
        return "bugzilla"
    if names >= _GITHUB_FIELDS and names & {"statereason", *PULL_REQUEST}:
        return "github"
    return "table"


def advice(kind: SourceKind, field: IssueField) -> str:
    return (
        f"{_HOW_TO_EXPORT.get(kind, '')}If the file has such a column under another title, "
        f'name it in the settings: columns.{field} = "Its title".'
    )
