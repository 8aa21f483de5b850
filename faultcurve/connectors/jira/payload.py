"""From Jira's REST payloads (Server, Data Center and Cloud) to records."""

from msgspec import Struct

from faultcurve.connectors.tracker import Payload, shaped
from faultcurve.records import (
    Issue,
    Release,
    ResolutionChange,
    moment,
    optional_moment,
    planned_moment,
    storable,
)


class _CamelCase(Struct, rename="camel", gc=False):
    pass


class _Named(_CamelCase):
    name: str | None = None


class _Type(_Named):
    untranslated_name: str | None = None


class _Keyed(_CamelCase):
    key: str | None = None


class _Status(_Named):
    status_category: _Keyed | None = None


class _Version(_CamelCase):
    name: str
    id: str | int | None = None
    released: bool | None = None
    release_date: str | None = None


class _Link(_CamelCase):
    type: _Named | None = None
    outward_issue: _Keyed | None = None


class _VersionFields(_CamelCase):
    versions: list[_Version] | None = None
    fix_versions: list[_Version] | None = None


class _Fields(_VersionFields, kw_only=True):
    created: str
    updated: str | None = None
    summary: str | None = None
    issuetype: _Type | None = None
    status: _Status | None = None
    resolution: _Named | None = None
    resolutiondate: str | None = None
    statuscategorychangedate: str | None = None
    priority: _Named | None = None
    components: list[_Named] | None = None
    labels: list[str] | None = None
    issuelinks: list[_Link] | None = None


class _Change(_CamelCase):
    field: str | None = None
    to_string: str | None = None


class _Edit(_CamelCase):
    created: str
    items: tuple[_Change, ...] = ()


class _Changelog(_CamelCase):
    histories: tuple[_Edit, ...] = ()
    total: int = 0


class JiraIssue(_CamelCase):
    key: str
    fields: _Fields
    id: str | int | None = None
    changelog: _Changelog | None = None


_CLOSED_BY_CATEGORY: dict[str | None, bool] = {"new": False, "indeterminate": False, "done": True}


def owns(payload: Payload) -> bool:
    return "key" in payload and isinstance(payload.get("fields"), dict)


def parse_issue(payload: Payload) -> Issue:
    issue = shaped(payload, JiraIssue, "a Jira issue")
    fields, status = issue.fields, issue.fields.status
    kind = fields.issuetype
    category = status.status_category if status else None
    closed = _CLOSED_BY_CATEGORY.get(category.key) if category else None
    resolution = fields.resolution.name if fields.resolution else None
    # Some workflows finish an issue without resolving it; Cloud still says when.
    resolved = fields.resolutiondate or (fields.statuscategorychangedate if closed else None)
    return Issue(
        id=str(issue.id or issue.key),
        key=issue.key,
        created_at=moment(fields.created),
        updated_at=optional_moment(fields.updated),
        title=storable(fields.summary),
        issue_type=(kind.untranslated_name or kind.name) if kind else None,
        status=status.name if status else None,
        closed=closed,
        resolution=resolution,
        resolved_at=optional_moment(resolved) if resolution or closed else None,
        history=_history(issue.changelog) if issue.changelog else (),
        severity=fields.priority.name if fields.priority else None,
        components=tuple([item.name for item in fields.components or () if item.name]),
        labels=tuple(fields.labels or ()),
        affected_versions=tuple([version.name for version in fields.versions or ()]),
        fixed_versions=tuple([version.name for version in fields.fix_versions or ()]),
        duplicate_of=_original(fields.issuelinks, resolution) if fields.issuelinks else None,
    )


def embedded_releases(payload: Payload) -> list[Release]:
    fields = shaped(payload.get("fields"), _VersionFields, "a Jira issue's fields")
    return [_release(item) for item in (*(fields.versions or ()), *(fields.fix_versions or ()))]


def listed_releases(payload: Payload) -> list[Release] | None:
    return [parse_version(payload)] if "name" in payload and "released" in payload else None


def parse_version(payload: Payload) -> Release:
    return _release(shaped(payload, _Version, "a Jira version"))


def as_translated(payload: Payload) -> Payload:
    """The issue with its type in the account's language alone."""
    match payload:
        case {"fields": {"issuetype": {"untranslatedName": _, **kind}, **others}}:
            return payload | {"fields": others | {"issuetype": kind}}
    return payload


def issue_url(payload: Payload) -> str | None:
    """The address of any issue's page, with {key} where its key goes."""
    site, found, _ = str(payload.get("self")).partition("/rest/api/")
    return f"{site}/browse/{{key}}" if found and site.startswith(("http://", "https://")) else None


def _release(version: _Version) -> Release:
    return Release(
        name=version.name,
        released_at=optional_moment(version.release_date) if version.released else None,
        planned_at=None if version.released else planned_moment(version.release_date),
        id=None if version.id is None else str(version.id),
    )


def _history(changelog: _Changelog) -> tuple[ResolutionChange, ...]:
    if len(changelog.histories) < changelog.total:  # Cloud keeps only the newest edits
        return ()
    changes = (
        ResolutionChange(moment(edit.created), change.to_string or None)
        for edit in changelog.histories
        for change in edit.items
        if change.field == "resolution"
    )
    return tuple(sorted(changes, key=lambda change: change.at))


def _original(links: list[_Link], resolution: str | None) -> str | None:
    """A link alone does not make an issue a duplicate: its resolution does."""
    if resolution and "duplicate" in resolution.lower():
        for link in links:
            if link.outward_issue and link.type and "duplicate" in (link.type.name or "").lower():
                return link.outward_issue.key
    return None
