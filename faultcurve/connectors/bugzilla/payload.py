"""From Bugzilla's REST payloads to records."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from faultcurve.connectors.bugzilla.status_flags import with_flagged_versions
from faultcurve.connectors.tracker import Payload, shaped
from faultcurve.records import Issue, Release, ResolutionChange, moment, optional_moment, storable
from faultcurve.vocabulary import is_named


class _Change(Struct, gc=False):
    field_name: str
    removed: str | None = None
    added: str | None = None


class _Edit(Struct, gc=False):
    when: str
    changes: tuple[_Change, ...] = ()


class _Bug(Struct, gc=False):
    id: int | str
    creation_time: str
    last_change_time: str | None = None
    summary: str | None = None
    type: str | None = None
    status: str | None = None
    is_open: bool | None = None
    resolution: str | None = None
    cf_last_resolved: str | None = None
    severity: str | None = None
    keywords: tuple[str, ...] | None = None
    dupe_of: int | str | None = None
    history: list[_Edit] | None = None
    # Lists at Red Hat.
    component: str | list[str] | None = None
    version: str | list[str] | None = None
    target_milestone: str | list[str] | None = None


class _Named(Struct, gc=False):
    name: str
    id: int | None = None


class _Product(Struct, gc=False):
    versions: tuple[_Named, ...] = ()
    milestones: tuple[_Named, ...] = ()


def owns(payload: Payload) -> bool:
    return "id" in payload and ("creation_time" in payload or "last_change_time" in payload)


def parse_issue(payload: Payload) -> Issue:
    """A bug, with its history under the key `history` if that is known."""
    bug = shaped(payload, _Bug, "a Bugzilla bug")
    created_at = moment(bug.creation_time)
    history = _history(bug.history, created_at) if bug.history else ()
    resolution = bug.resolution if bug.resolution != "---" else None
    issue = Issue(
        id=str(bug.id),
        key=str(bug.id),
        created_at=created_at,
        updated_at=optional_moment(bug.last_change_time),
        title=storable(bug.summary),
        issue_type=bug.type if is_named(bug.type or "") else None,
        status=bug.status,
        closed=None if bug.is_open is None else not bug.is_open,
        resolution=resolution or None,
        resolved_at=_resolved_at(bug, history, created_at) if resolution else None,
        history=history,
        severity=bug.severity,
        components=_names(bug.component),
        labels=bug.keywords or (),
        affected_versions=_names(bug.version),
        fixed_versions=_names(bug.target_milestone),
        duplicate_of=str(bug.dupe_of) if bug.dupe_of else None,
    )
    return with_flagged_versions(issue, payload)


def parse_product(payload: Payload) -> list[Release]:
    """A product's versions and milestones, none of them dated."""
    product = shaped(payload, _Product, "a Bugzilla product")
    lists: dict[Literal["version", "milestone"], tuple[_Named, ...]]
    lists = {"version": product.versions, "milestone": product.milestones}
    return [
        Release(name=item.name, kind=kind, id=None if item.id is None else str(item.id))
        for kind, items in lists.items()
        for item in items
        if is_named(item.name)
    ]


def _names(value: str | list[str] | None) -> tuple[str, ...]:
    return tuple(filter(is_named, [value] if isinstance(value, str) else value or ()))


def _history(edits: list[_Edit], created_at: datetime) -> tuple[ResolutionChange, ...]:
    changes = [
        (moment(edit.when), change)
        for edit in edits
        for change in edit.changes
        if change.field_name == "resolution"
    ]
    changes.sort(key=lambda dated: dated[0])
    history = [ResolutionChange(at, change.added or None) for at, change in changes]
    if changes and (filed_as := changes[0][1].removed):
        history.insert(0, ResolutionChange(created_at, filed_as))
    return tuple(history)


def _resolved_at(
    bug: _Bug, history: tuple[ResolutionChange, ...], created_at: datetime
) -> datetime | None:
    """Never `last_change_time`, which any comment moves."""
    resolved = [change for change in history if change.resolution]
    # Renaming a resolution rewrites the bugs but not their histories.
    matching = [change for change in resolved if change.resolution == bug.resolution]
    if resolved:
        return (matching or resolved)[-1].at
    if bug.cf_last_resolved:
        return moment(bug.cf_last_resolved)
    return None if bug.history is None else created_at
