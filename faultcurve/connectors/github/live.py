"""GitHub and GitHub Enterprise Server, through PyGithub.

A sync reads the first 200 releases, and goes on only while it finds new ones. Both they and the
tags are read whole at each comparison of ids. On an older Enterprise Server that links its pages by
number, an issue deleted during a sync can make it skip another until the next comparison.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import chain, pairwise
from statistics import median_low
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from github.Requester import HTTPSRequestsConnectionClass, Requester
from requests import Response
from requests.utils import parse_header_links

from faultcurve.connectors.address import endpoint
from faultcurve.connectors.connector import Connector, Page
from faultcurve.connectors.github.payload import parse_milestone, parse_release
from faultcurve.connectors.http import failures
from faultcurve.connectors.http.session import USER_AGENT, Credentials, TrackerSession
from faultcurve.connectors.tracker import Payload
from faultcurve.errors import InputError, TrackerError
from faultcurve.progress import Progress
from faultcurve.records import Release, moment, utc_text
from faultcurve.versions import backfilled_days, parts_of

log = logging.getLogger(__name__)

# From GitHub's most, each dividing the one before, so that a page's start can be kept.
_PAGE_SIZES = (100, 50, 25, 5, 1)
_PAGES_BEFORE_GROWING = 5  # so that at most one request in three is spent on finding the size
_MAX_BARREN_PAGES = 10
# Releases have stopped after this long, and this many times the usual wait. A false alarm costs
# a request or two for the list of tags.
_LEAST_SILENCE, _WAITS_MISSED = timedelta(days=90), 2
_PAGES_ALWAYS_READ = 2
_MAX_MISSING_COMMITS = 3

_Pages = Iterator[tuple[list[Payload], str | None]]  # each with the link to the next


class _Repository:
    """PyGithub's requester, sending through our session.

    Its issue objects are not used: reading an absent attribute of one costs a request.
    """

    def __init__(self, api: str, name: str, session: TrackerSession) -> None:
        self._path = f"/repos/{name}"
        self._session = session
        self._requester = _requester(api, session)

    def commit_date(self, commit: str) -> datetime | None:
        path = f"{self._path}/commits/{quote(commit, safe='')}"
        with suppress(failures.NotFound, failures.BadRequest):
            _, found = self._requester.requestJsonAndCheck("GET", path)
            return moment(found["commit"]["committer"]["date"])
        return None

    def has_issues(self) -> bool:
        with suppress(failures.NotFound):
            _, found = self._requester.requestJsonAndCheck("GET", self._path)
            return found.get("has_issues") is not False
        return True

    def tag_names(self) -> list[str] | None:
        """All in one request, but without their commits. None if the server will not."""
        with suppress(failures.NotFound, failures.BadRequest, failures.TooHeavy):
            pages = self.pages("git/matching-refs/tags")
            refs = [row["ref"] for rows, _ in pages for row in rows]
            return [ref.removeprefix("refs/tags/") for ref in refs if ref.startswith("refs/tags/")]
        return None

    def listed(self, path: str, **parameters: str) -> Iterator[list[Payload]]:
        """A list that the server lacks is empty; one that ends in an error is not."""
        pages = self.pages(path, parameters)
        try:
            yield next(pages)[0]
        except failures.NotFound:
            return
        yield from (rows for rows, _ in pages)

    def pages(
        self, path: str, parameters: Mapping[str, str] | None = None, link: str | None = None
    ) -> _Pages:
        """The pages of a list, from the start or from a link.

        Links are followed, as page numbers made by hand are refused on long lists. A page that
        times out is asked for in smaller parts.
        """
        followed, served = set[str](), 0
        query = {"per_page": _PAGE_SIZES[0], **(parameters or {})}
        link = link or f"{self._path}/{path}?{urlencode(query)}"
        while True:
            try:
                headers, rows = self._requester.requestJsonAndCheck("GET", link)
            except failures.TooHeavy:
                if not (smaller := _resized(link, smaller=True)):
                    raise
                link, served = smaller, 0
                continue
            followed.add(link)
            if not isinstance(rows, list):
                raise TypeError("not a list")
            links = parse_header_links(headers.get("link", ""))
            link = next((item["url"] for item in links if item.get("rel") == "next"), None)
            if link in followed:
                raise TrackerError(
                    f"{self._session.host} links its pages of {path} in a circle. Run again later."
                )
            if link:  # before it can be saved as the place to resume from
                self._session.require_own(link)
            yield rows, link
            if link is None:
                return
            served += 1
            if served >= _PAGES_BEFORE_GROWING and (larger := _resized(link, smaller=False)):
                link, served = larger, 0


def _resized(link: str, *, smaller: bool) -> str | None:
    """The link to a page of the next size that starts at the same row, if there is one."""
    parts = urlsplit(link)
    terms = dict(parse_qsl(parts.query))
    size = int(terms.get("per_page", _PAGE_SIZES[0]))
    steps = pairwise(_PAGE_SIZES if smaller else reversed(_PAGE_SIZES))
    if (other := dict(steps).get(size)) is None:
        return None
    if "page" in terms and "after" not in terms:
        before, rest = divmod((int(terms["page"]) - 1) * size, other)
        if rest:
            return None
        terms["page"] = str(before + 1)
    return parts._replace(query=urlencode(terms | {"per_page": str(other)})).geturl()


def _requester(api: str, session: TrackerSession) -> Requester:
    class Connection(HTTPSRequestsConnectionClass):
        def __init__(self, host: str, port: int | None, **options: Any) -> None:
            self.protocol, _, self.port = endpoint(api)
            self.host = f"[{host}]" if ":" in host else host
            self.session, self.timeout, self.verify = session, None, True

        def close(self) -> None:
            """The session outlives each request."""

    class OwnRequester(Requester):
        """The injection is by class, and would otherwise reach other users of PyGithub."""

    OwnRequester.injectConnectionClasses(Connection, Connection)  # type: ignore[arg-type]
    return OwnRequester(None, api, 0, USER_AGENT, _PAGE_SIZES[0], True, None, None)


class GitHubConnector(Connector):
    throttled_seconds = 60
    lists_ids_cheaply = False
    scopes = "read access to issues and contents or, if it is a classic one, the scope repo"

    def prepare(self) -> None:
        self._repository = _Repository(self.address.api, self.address.project, self.session)
        labels = (self.project.query or "").split(",")
        self._labels = ",".join(filter(None, map(str.strip, labels)))
        self._milestones: list[Release] = []
        self._has_issues = False  # as far as this sync has seen

    @property
    def extras(self) -> object:
        return "reported version", self.project.version_heading

    def judge(self, reply: Response, body: object) -> failures.Failure | None:
        """The secondary rate limit can come as a 403 that only its text gives away."""
        message = str(body.get("message")).lower() if isinstance(body, dict) else ""
        if reply.status_code == 403 and ("rate limit" in message or "abuse" in message):
            return failures.Throttled
        if reply.status_code == 403 and "not accessible by" in message:
            return failures.OutOfScope
        if reply.status_code == 504 and _resized(str(reply.request.url), smaller=True):
            return failures.TooHeavy if "per_page=" in str(reply.request.url) else None
        return None

    def needed_scope(self, reply: Response) -> str:
        return reply.headers.get("X-Accepted-GitHub-Permissions") or self.scopes

    def is_own_reply(self, reply: Response, body: object) -> bool:
        facts = body if isinstance(body, dict) else {}
        return (
            any(name.lower().startswith("x-github-") for name in reply.headers)
            or "verifiable_password_authentication" in facts
            or str(facts.get("documentation_url")).startswith("https://docs.github.com/")
        )

    def open(self) -> datetime:
        """GitHub has no clock to ask, but dates every reply: the first is put to use."""
        self.vet_host(f"{self.address.api}/meta")
        if self.token:
            self.session.sign_in(Credentials.bearer(self.token))
        with self.expecting("a list of milestones"):
            self._milestones = [
                parse_milestone(row)
                for rows in self._repository.listed("milestones", state="all")
                for row in rows
            ]
        return self.session.started_at

    def releases(
        self, known: Sequence[Release], *, thorough: bool, every_tag: bool = False
    ) -> Iterator[Release]:
        yield from self._milestones
        with self.expecting("a list of releases or tags"):
            published = self._published([r for r in known if r.kind == "release"], thorough)
            yield from published
            if every_tag:
                tags = _tags(self._repository, [], needs_commit=lambda name: False)
                if not (published or tags or self._milestones):
                    next(self._issues(None, "", None))  # fails if the repository is unknown
                names = {release.name for release in published}
                yield from (tag for tag in tags if tag.name not in names)
            elif wanted := _tags_to_date(
                published, self.project.bare_tags, self.session.started_at
            ):
                tags = _tags(self._repository, known, wanted, thorough=thorough)
                yield from _dated(
                    self._repository, [tag for tag in tags if wanted(tag.name)], self.progress
                )

    def pages(self, since: datetime | None, cursor: str | None) -> Iterator[Page]:
        """With issues switched off, the list still answers, with pull requests alone."""
        for rows, link in self._issues(since, self._labels, cursor):
            page = self.page(rows, link)
            with self.expecting("a repository"):
                if not (self._has_issues or page.issues or self._repository.has_issues()):
                    raise self._switched_off()
            self._has_issues = True
            yield page

    def ids(self, since: datetime | None, *, whole_project: bool = False) -> set[str]:
        pages = self._issues(since, "" if whole_project else self._labels, None)
        return {str(row["id"]) for rows, _ in pages for row in rows}

    def _published(self, known: list[Release], thorough: bool) -> list[Release]:
        """New ones come first, so a nightly sync can stop at a page that brings nothing new."""
        familiar, listed = set(known), dict[str, Release]()
        try:
            for number, rows in enumerate(self._repository.listed("releases"), 1):
                page = list(filter(None, map(parse_release, rows)))
                listed |= {release.name: release for release in page}
                if not thorough and number >= _PAGES_ALWAYS_READ and familiar.issuperset(page):
                    break
            else:
                return list(listed.values())
        except failures.BadRequest:
            if not listed:
                raise
            if not self.project.bare_tags:
                log.warning(
                    "%s: GitHub lists only the newest %d releases. To date any older ones by "
                    "their tags, set bare_tags = true.",
                    self.project.name,
                    len(listed),
                )
        return [*listed.values(), *(release for release in known if release.name not in listed)]

    def _switched_off(self) -> InputError:
        return InputError(
            f"{self.address.project} has its issues switched off. Give the address of the "
            "tracker that the project uses."
        )

    def _issues(self, since: datetime | None, labels: str, link: str | None) -> _Pages:
        terms = {"state": "all", "sort": "created", "direction": "asc"}
        terms |= {"since": utc_text(since)} if since else {}
        terms |= {"labels": labels} if labels else {}
        if link:
            # A link saved by an interrupted sync may have expired.
            with suppress(failures.BadRequest, failures.NotFound):
                yield from self._advancing(self._repository.pages("issues", link=link))
                return
        pages = self._advancing(self._repository.pages("issues", terms))
        try:
            yield next(pages)
        except failures.Gone:
            raise self._switched_off() from None
        except failures.NotFound:
            raise self.unknown_project("repository") from None
        try:
            yield from pages
        except (failures.BadRequest, failures.NotFound) as refusal:
            raise self.broke_off(refusal) from None

    def _advancing(self, pages: _Pages) -> _Pages:
        seen, barren = set[int](), 0
        with self.expecting("a page of issues"):
            for rows, link in pages:
                ids = {row["id"] for row in rows}
                barren = barren + 1 if ids <= seen else 0
                if barren > _MAX_BARREN_PAGES:
                    raise self.stuck()
                seen |= ids
                yield rows, link


def _tags_to_date(
    published: Sequence[Release], bare_tags: bool | None, now: datetime
) -> Callable[[str], bool] | None:
    """Which tags say more than the releases do. None if no tag can, so that none is asked for."""
    names = {release.name for release in published}
    dates = {r.name: r.released_at for r in published if r.released_at and not r.prerelease}
    backfilled = {name for each in backfilled_days(dates).values() for name in each}
    if bare_tags is False:
        return None
    if bare_tags or not dates:
        return lambda tag: tag in backfilled or tag not in names
    waits = [later - earlier for earlier, later in pairwise(sorted(dates.values()))]
    usual = median_low(waits or [timedelta(0)])
    have_stopped = now - max(dates.values()) > max(_LEAST_SILENCE, _WAITS_MISSED * usual)
    highest = {
        parts.package: parts.number
        for parts in sorted(map(parts_of, dates), key=lambda p: p.number)
    }

    def is_wanted(tag: str) -> bool:
        parts = parts_of(tag)
        is_later = parts.number > highest.get(parts.package, parts.number)
        return tag in backfilled or (is_later and not parts.is_prerelease and tag not in names)

    return is_wanted if have_stopped or backfilled else None


def _tags(
    repository: _Repository,
    known: Sequence[Release],
    needs_commit: Callable[[str], bool],
    *,
    thorough: bool = False,
) -> list[Release]:
    """A tag's id is its name and commit, and it keeps its known date for as long as both hold.

    The list is in order of name, so a new tag can be on any page. The names alone cost one request,
    and show whether the other pages are needed.
    """
    by_id = {item.id: item for item in known if item.kind == "tag"}

    def tag(row: Payload) -> Release:
        tag_id = f"{row['name']}@{row['commit']['sha']}"
        return by_id.get(tag_id) or Release(name=row["name"], kind="tag", id=tag_id)

    pages = repository.pages("tags")
    try:
        rows, link = next(pages)
    except failures.NotFound:
        return []
    if link and not thorough and (names := repository.tag_names()):
        by_name = {item.name: item for item in (*by_id.values(), *map(tag, rows))}
        if not any(needs_commit(name) for name in names if name not in by_name):
            return [by_name.get(name) or Release(name=name, kind="tag") for name in names]
    listed = map(tag, chain(rows, *(later for later, _ in pages)))
    return list({item.name: item for item in listed}.values())


def _dated(repository: _Repository, tags: list[Release], progress: Progress) -> Iterator[Release]:
    """The tags with their commits' dates, which cost a request each."""
    dates = {_commit(tag): tag.released_at for tag in tags if tag.released_at}
    missing = 0
    with progress.task("Dating tags", len(tags)) as task:
        for tag in tags:
            commit = _commit(tag)
            if commit not in dates and missing < _MAX_MISSING_COMMITS:
                if date := repository.commit_date(commit):
                    dates[commit], missing = date, 0
                else:
                    missing += 1
            task.advance()
            yield Release(name=tag.name, released_at=dates.get(commit), kind="tag", id=tag.id)


def _commit(tag: Release) -> str:
    return str(tag.id).rpartition("@")[2]


CONNECTOR = GitHubConnector
