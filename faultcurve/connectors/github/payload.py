"""From GitHub's REST payloads to records."""

import re

from msgspec import Struct

from faultcurve.connectors.payloads import Payload, moment, optional_moment, shaped, storable
from faultcurve.records import Issue, Release


class _Named(Struct, gc=False):
    name: str | None = None


class _Milestone(Struct, gc=False):
    title: str
    number: int | None = None
    state: str | None = None
    closed_at: str | None = None


class _Issue(Struct, gc=False):
    number: int
    state: str
    created_at: str
    id: int | str | None = None
    updated_at: str | None = None
    closed_at: str | None = None
    state_reason: str | None = None
    title: str | None = None
    type: _Named | str | None = None
    labels: list[_Named | str] | None = None
    milestone: _Milestone | None = None


class _Release(Struct, gc=False):
    tag_name: str
    id: int | None = None
    draft: bool = False
    prerelease: bool = False
    published_at: str | None = None


def owns(payload: Payload) -> bool:
    return "number" in payload and "created_at" in payload


def parse_issue(payload: Payload) -> Issue | None:
    """None for a pull request, which GitHub lists among the issues."""
    if _is_pull_request(payload):
        return None
    issue = shaped(payload, _Issue, "a GitHub issue")
    # A reopened issue may keep its reason and closing time: only the state can be trusted.
    state = issue.state.strip().lower()
    if state not in ("open", "closed"):
        raise ValueError(f"its state is {issue.state!r}, which is neither open nor closed")
    closed = state == "closed"
    return Issue(
        id=str(issue.id or issue.number),
        key=str(issue.number),
        created_at=moment(issue.created_at),
        updated_at=optional_moment(issue.updated_at),
        title=storable(issue.title),
        issue_type=_name(issue.type),
        status=issue.state,
        closed=closed,
        resolution=issue.state_reason if closed and issue.state_reason != "reopened" else None,
        resolved_at=optional_moment(issue.closed_at) if closed else None,
        labels=tuple(filter(None, map(_name, issue.labels or ()))),
        fixed_versions=(issue.milestone.title,) if issue.milestone else (),
    )


def embedded_releases(payload: Payload) -> tuple[Release, ...]:
    milestone = payload.get("milestone")
    return (parse_milestone(milestone),) if milestone else ()


def parse_milestone(payload: Payload) -> Release:
    milestone = shaped(payload, _Milestone, "a GitHub milestone")
    return Release(
        name=milestone.title,
        released_at=None if milestone.state == "open" else optional_moment(milestone.closed_at),
        kind="milestone",
        id=None if milestone.number is None else str(milestone.number),
    )


def parse_release(payload: Payload) -> Release | None:
    """None for a draft. Dated by its publication: its `created_at` is the commit's."""
    release = shaped(payload, _Release, "a GitHub release")
    if release.draft:
        return None
    return Release(
        name=release.tag_name,
        released_at=optional_moment(release.published_at),
        kind="release",
        prerelease=release.prerelease,
        id=None if release.id is None else str(release.id),
    )


def issue_url(payload: Payload) -> str | None:
    """The address of any issue's page, with {key} where its number goes."""
    if page := re.fullmatch(r"(https?://.+)/(?:issues|pull)/\d+", str(payload.get("html_url"))):
        return f"{page[1]}/issues/{{key}}"
    api = r"(https?://)(?:api\.(github\.com)|([^/]+)/api/v3)/repos(/[^/]+/[^/]+)"
    if repository := re.fullmatch(api, str(payload.get("repository_url"))):
        return "".join(repository.groups("")) + "/issues/{key}"
    return None


def _is_pull_request(payload: Payload) -> bool:
    """Until 2014 every issue had the key, holding nulls."""
    link = payload.get("pull_request") if isinstance(payload, dict) else None
    return link is not None and not (isinstance(link, dict) and link and not any(link.values()))


def _name(value: _Named | str | None) -> str | None:
    return value.name if isinstance(value, _Named) else value
