"""From GitHub's REST payloads, and the `gh` command's spelling of them, to records."""

import re
from functools import lru_cache
from pathlib import Path

from msgspec import Struct

from faultcurve.connectors.tracker import ITEM_PAGE, Note, Payload, shaped
from faultcurve.errors import InputError
from faultcurve.records import Issue, Release, moment, optional_moment, planned_moment, storable

_GH_NEEDED = ("number", "state", "createdAt")
_GH_USEFUL = ("closedAt", "stateReason", "labels")
_GH_COMMAND = (
    "`gh issue list --state all --limit 100000 --json "
    f"{','.join(_GH_NEEDED + _GH_USEFUL)},updatedAt,title,milestone,url,body`"
)
_NEVER = "0001-01-01T00:00:00Z"  # Go's zero time
# Only a pull request has one of these, in REST's list of them or from `gh pr list`.
_OF_PULL_REQUESTS = frozenset(
    {"merged_at", "diff_url", "head", "mergedAt", "headRefName", "baseRefName", "isDraft"}
)


class _Named(Struct, gc=False):
    name: str | None = None


class _Milestone(Struct, gc=False):
    title: str
    number: int | None = None
    state: str | None = None
    closed_at: str | None = None
    due_on: str | None = None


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
    return ("number" in payload and "created_at" in payload) or _is_from_gh(payload)


def is_whole(payload: Payload) -> bool:
    if "number" not in payload:
        return False
    if "created_at" in payload:
        return "state" in payload
    if isinstance(payload.get("state"), dict):  # another tracker's GraphQL
        return False
    is_stated = "state" in payload or "closed" in payload or "closedAt" in payload
    return "createdAt" in payload and is_stated and "dueOn" not in payload


def as_rest(entry: Payload, path: Path, note: Note) -> Payload:
    if not _is_from_gh(entry) or _is_pull_request(entry):
        return entry
    payload = _respelt(entry)
    if "state" not in entry and not entry.keys().isdisjoint(("closed", "closedAt")):
        payload["state"] = "closed" if entry.get("closed", payload.get("closed_at")) else "open"
    if missing := [name for name in _GH_NEEDED if _snake(name) not in payload]:
        raise InputError(
            f"{path} has an issue without {' or '.join(missing)}. Export it with {_GH_COMMAND}."
        )
    if missing := [name for name in _GH_USEFUL if name not in entry]:
        note("missing_column", f"The export lacks {', '.join(missing)}. Use {_GH_COMMAND}.")
    labels, milestone = entry.get("labels"), entry.get("milestone")
    return payload | {
        "id": None,  # GraphQL's, which is not the one in REST replies
        "state": str(payload["state"]).lower(),
        "state_reason": str(entry.get("stateReason") or "").lower() or None,
        "type": entry.get("issueType"),
        "labels": _nodes(labels) if isinstance(labels, dict) else labels,
        "html_url": entry.get("url"),
        "milestone": _respelt(milestone) if isinstance(milestone, dict) else milestone,
    }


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


def listed_releases(entry: Payload) -> list[Release] | None:
    if "due_on" in entry or "open_issues" in entry:
        return [parse_milestone(entry)]
    if "tag_name" in entry or "tagName" in entry:
        release = parse_release({k.removeprefix("is_"): v for k, v in _respelt(entry).items()})
        return [release] if release else []
    return None


def parse_milestone(payload: Payload) -> Release:
    milestone = shaped(payload, _Milestone, "a GitHub milestone")
    released_at = None if milestone.state == "open" else optional_moment(milestone.closed_at)
    is_over = released_at or milestone.state == "closed"
    return Release(
        name=milestone.title,
        released_at=released_at,
        planned_at=None if is_over else planned_moment(milestone.due_on),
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
    api = r"(https?://)(?:api\.(github\.com|[\w-]+\.ghe\.com)|([^/]+)/api/v3)/repos(/[^/]+/[^/]+)"
    if repository := re.fullmatch(api, str(payload.get("repository_url"))):
        return "".join(repository.groups("")) + "/issues/{key}"
    return None


def repository(payload: Payload) -> str:
    """OWNER/NAME, or nothing if the issue does not say."""
    _, is_api, name = str(payload.get("repository_url")).partition("/repos/")
    if is_api:
        return name
    if page := ITEM_PAGE.match(_url(payload)):
        return page["repository"]
    named = payload.get("repository")
    if isinstance(named, dict):
        named = named.get("nameWithOwner") or named.get("full_name") or named.get("name")
    return named if isinstance(named, str) else ""


def _url(payload: Payload) -> str:
    return str(payload.get("html_url") or payload.get("url"))


def _is_pull_request(payload: Payload) -> bool:
    """Or a discussion, which is numbered among the issues too."""
    if not isinstance(payload, dict):
        return False
    link = payload.get("pull_request")
    if isinstance(link, dict):  # until 2014 every issue had it, holding nulls
        return not link or any(value not in (None, "") for value in link.values())
    if link or payload.get("isPullRequest") or payload.get("__typename") == "PullRequest":
        return True
    if payload.get("state") == "MERGED" or any(map(payload.get, _OF_PULL_REQUESTS)):
        return True
    page = None if "/issues/" in (url := _url(payload)) else ITEM_PAGE.match(url)
    return page is not None and page["kind"] != "issues"


def _nodes(connection: Payload) -> object:
    """GraphQL lists things as nodes, or as edges that each lead to one."""
    if isinstance(edges := connection.get("edges"), list):
        return [edge.get("node") if isinstance(edge, dict) else edge for edge in edges]
    return connection.get("nodes")


def _name(value: _Named | str | None) -> str | None:
    return value.name if isinstance(value, _Named) else value


def _is_from_gh(entry: Payload) -> bool:
    if "number" in entry:
        return entry.keys().isdisjoint(("created_at", "updated_at", "closed_at"))
    return "createdAt" in entry and not entry.keys().isdisjoint(("state", "closedAt", "url"))


def _respelt(entry: Payload) -> Payload:
    return {_snake(key): None if value == _NEVER else value for key, value in entry.items()}


@lru_cache(maxsize=256)
def _snake(name: str) -> str:
    return re.sub(r"(?=[A-Z])", "_", name).lower()
