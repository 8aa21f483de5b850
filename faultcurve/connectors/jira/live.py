"""Jira Server, Data Center and Cloud, through the jira library.

Jira can answer an expired token with status 200 and no issues, so the login is checked first and on
every reply. Times are sent as milliseconds since 1970, so no time zone is involved. Finding out
whether the settings use the account's language costs a request or two for each of `fault_types`,
`severities` and `severe`, and up to four for `outcomes`.
"""

import logging
import os
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches
from typing import Any, cast

from jira import JIRA
from requests import Response
from requests.structures import CaseInsensitiveDict

from faultcurve.config.settings import IssueField
from faultcurve.connectors.connector import Connector, Page, UndatedRelease
from faultcurve.connectors.http import failures
from faultcurve.connectors.http.session import Credentials
from faultcurve.connectors.jira.custom_fields import field_ids, with_columns
from faultcurve.connectors.jira.payload import as_translated, parse_version
from faultcurve.connectors.tracker import Payload
from faultcurve.errors import InputError, TrackerError
from faultcurve.records import Release, moment, optional_moment

log = logging.getLogger(__name__)

_FIELDS = (
    "issuetype,summary,status,resolution,resolutiondate,created,updated,versions,fixVersions,"
    "priority,components,labels,issuelinks"
)
_PAGE_SIZE = 500
_ID_PAGE_SIZE = 1000
# The lookahead passes over the words where they are inside quotes.
_ORDER_BY = re.compile(r"""(?is)\border\s+by\s(?=[^"']*(("[^"]*"|'[^']*')[^"']*)*$).*""")
_RESULT_WINDOW = 10_000  # newer sites give nothing past this offset
_MAX_STALLS = 3
# Without the second header, the account's own language wins.
_ENGLISH = {"Accept-Language": "en", "X-Force-Accept-Language": "true"}
_OWN_HEADERS = ("X-AREQUESTID", "X-AUSERNAME", "X-Seraph-LoginReason", "Atl-Traceid")

# From a creation time, and an offset or a token, to a page with the total or the next token.
_ByOffset = Callable[[int | None, int], tuple[list[Payload], int]]
_ByToken = Callable[[int | None, str | None], tuple[list[Payload], str | None]]


@dataclass
class _Walk:
    """Through a search sorted by creation time, without losing an issue.

    It can start again from the last creation time that it saw, which is its cursor.
    """

    stuck: Callable[[], TrackerError]  # for a search that has more to give and does not give it
    created_since: int | None = None  # milliseconds since 1970
    remaining: int | None = None
    seen: set[str] = field(default_factory=set)
    _stalls: int = 0

    def by_offset(self, search: _ByOffset, page_size: int) -> Iterator[list[Payload]]:
        """Server and Data Center. Each stretch starts from the cursor, at offset 0."""
        while not (yield from self._stretch(search, page_size)):
            self._stall()

    def by_token(self, search: _ByToken) -> Iterator[list[Payload]]:
        """Cloud."""
        start, token, used = self.created_since, None, set[str]()
        while True:
            rows, token = search(start, token)
            yield (unseen := self._unseen(rows))
            if not token:
                return
            if token in used:
                raise self.stuck()
            used.add(token)
            if not unseen:
                self._stall()

    def _stretch(self, search: _ByOffset, page_size: int) -> Generator[list[Payload], None, bool]:
        """True at the end of the search; False when the offsets can no longer be trusted.

        Pages overlap by one issue. If a page does not begin with an issue already walked,
        deletions have shifted the list under us.
        """
        start, offset, overlap, walked = self.created_since, 0, 0, set[str]()
        while True:
            rows, total = search(start, offset)
            ids = [str(row["id"]) for row in rows]
            has_gap = overlap > 0 and not walked.intersection(ids[:1])
            is_repeat = len(ids) > overlap and walked.issuperset(ids)
            if has_gap or is_repeat:
                return False
            self.remaining = max(total - offset - len(rows), 0)
            yield self._unseen(rows)
            if not rows or self.remaining == 0:
                return self.remaining == 0
            walked.update(ids)
            overlap = min(1, len(rows) - 1)
            offset += len(rows) - overlap
            if offset + page_size > _RESULT_WINDOW and self.created_since != start:
                return False

    def _unseen(self, rows: list[Payload]) -> list[Payload]:
        unseen = [row for row in rows if str(row["id"]) not in self.seen]
        self.seen.update(str(row["id"]) for row in unseen)
        if unseen:
            self._stalls = 0
            self.created_since = _last_creation(rows) or self.created_since
        return unseen

    def _stall(self) -> None:
        self._stalls += 1
        if self._stalls > _MAX_STALLS:
            raise self.stuck()


def _last_creation(rows: list[Payload]) -> int | None:
    """In whole seconds, as Jira's index keeps it."""
    for row in reversed(rows):
        with suppress(KeyError, TypeError, ValueError):
            return int(moment(row["fields"]["created"]).timestamp()) * 1000
    return None


def _version(payload: Payload, marks_undated: bool) -> Release:
    version = parse_version(payload)
    is_undated = marks_undated and payload.get("released") and not version.released_at
    return UndatedRelease(name=version.name, id=version.id) if is_undated else version


class _Client(JIRA):
    @property
    def _fields_cache(self) -> dict[str, str]:
        """Spares the download of every field's name before the first search."""
        return {}


class JiraConnector(Connector):
    token_advice = " (for Jira Cloud, JIRA_EMAIL as well)"
    scopes = "to browse the project and, if it has scopes, read:jira-work"

    def prepare(self) -> None:
        self._client = _Client(self.address.root, get_server_info=False)
        self._client._session = cast(Any, self.session)
        self._query = _ORDER_BY.sub("", self.project.query or "").strip()
        self._columns: dict[IssueField, list[str]] = {}
        self._is_english = True
        self.session.headers.update(_ENGLISH)

    @property
    def extras(self) -> object:
        headings = self.project.version_heading if "body" in self._columns else ()
        columns = (sorted(self._columns.items()), headings) if self._columns else None
        return columns if self._is_english else (columns, "the account's language")

    def was_misread(self) -> bool:
        """It got the account's language."""
        lists = ("issuetype", "resolution", "status")
        return any(self._names(path, english=True) != self._names(path) for path in lists)

    def is_own_reply(self, reply: Response, body: object) -> bool:
        keys = body.keys() if isinstance(body, dict) else ()
        has_own_key = any(key in keys for key in ("deploymentType", "serverTime", "errorMessages"))
        return has_own_key or any(name in reply.headers for name in _OWN_HEADERS)

    def judge(self, reply: Response, body: object) -> failures.Failure | None:
        """A failed login can come with status 200, and the results that anyone would see."""
        if not reply.ok and isinstance(body, dict) and "scope does not match" in str(body):
            return failures.OutOfScope
        reasons = reply.headers.get("X-Seraph-LoginReason", "")
        is_anonymous = reply.headers.get("X-AUSERNAME") == "anonymous"
        has_failed = "AUTHENTICATED_FAILED" in reasons or "AUTHENTICATION_DENIED" in reasons
        is_ignored = reply.ok and is_anonymous and "Authorization" in reply.request.headers
        return failures.Denied if has_failed or is_ignored else None

    def open(self) -> datetime:
        self.vet_host(f"{self.address.api}/rest/api/2/serverInfo")
        with self.expecting("Jira's server information"):
            server = self._sign_in()
            self._client.deploymentType = server.get("deploymentType")
            now = optional_moment(server.get("serverTime"))
        if self.token:
            self._check_login()
        if self._has_translated_settings():
            self._is_english = False
            for name in _ENGLISH:
                del self.session.headers[name]
        if self.project.columns:
            self._columns = self._find_columns()
        return now or self.session.started_at

    def releases(
        self, known: Sequence[Release], *, thorough: bool, every_tag: bool = False
    ) -> list[Release]:
        try:
            with self.expecting("a list of versions"):
                versions = self._client.project_versions(self.address.project)
                return [_version(version.raw, every_tag) for version in versions]
        except failures.NotFound:
            # Cloud may answer a search in an unknown project with an empty list.
            if next(self._walk(_Walk(self.stuck), None, "", "created", 2)):
                return []
            raise self.unknown_project("project") from None

    def pages(self, since: datetime | None, cursor: str | None) -> Iterator[Page]:
        walk = _Walk(self.stuck, int(cursor) if cursor else None)
        fields = f"{_FIELDS},statuscategorychangedate" if self._is_cloud else _FIELDS
        fields = ",".join([fields, *(key for ids in self._columns.values() for key in ids)])
        for rows in self._walk(walk, since, self._query, fields, _PAGE_SIZE):
            named = rows if self._is_english else map(as_translated, rows)
            moved = (with_columns(row, self._columns) for row in named)
            yield self.page(moved, str(walk.created_since or ""), walk.remaining)

    def ids(self, since: datetime | None, *, whole_project: bool = False) -> set[str]:
        query = "" if whole_project else self._query
        pages = self._walk(_Walk(self.stuck), since, query, "created", _ID_PAGE_SIZE)
        return {str(row["id"]) for rows in pages for row in rows}

    @property
    def _is_cloud(self) -> bool:
        return self._client.deploymentType == "Cloud"

    def _check_login(self) -> None:
        """With an expired token, a search may succeed and find nothing."""
        try:
            with suppress(failures.NotFound):
                self._client.myself()
        except failures.OutOfScope:
            log.warning(
                "%s: the token lacks the scope read:jira-user, so the login is checked only on "
                "each reply.",
                self.project.name,
            )

    def _has_translated_settings(self) -> bool:
        """Whether they use words that the site has only in the account's language."""
        project = self.project
        for words, lists in (
            (project.fault_types or (), ["issuetype"]),
            ((*project.severities, *(project.severe or ())), ["priority"]),
            (project.outcomes, ["resolution", "status"]),
        ):
            unknown = set(map(str.casefold, words))
            for path in lists:
                if unknown:
                    unknown -= self._names(path, english=True)
            if unknown and any(unknown & self._names(path) for path in lists):
                return True
        return False

    def _names(self, path: str, *, english: bool = False) -> set[str]:
        """Those in one of the site's lists. None, if it does not show the list."""
        headers = self.session.headers
        others = {name: value for name, value in headers.items() if name not in _ENGLISH}
        self.session.headers = CaseInsensitiveDict(others | _ENGLISH if english else others)
        try:
            with self.expecting(f"a list of each {path}"):
                listed = self.session.get(f"{self.address.api}/rest/api/2/{path}").json()
                return {entry["name"].casefold() for entry in listed}
        except (failures.NotFound, failures.Denied):
            return set()
        finally:
            self.session.headers = headers

    def _find_columns(self) -> dict[IssueField, list[str]]:
        """A search passes over a field that it does not know, so each is looked up first."""
        names: dict[str, str] = {}
        with suppress(failures.NotFound), self.expecting("a list of fields"):
            names = {entry["id"]: str(entry["name"]) for entry in self._client.fields()}
        columns = {}
        for column, title in self.project.columns.items():
            columns[column] = field_ids(title, names, () if names else [title])
            if not columns[column]:
                alike = " or ".join(map(repr, get_close_matches(title, set(names.values()))))
                raise InputError(
                    f"{self.session.host} shows no field {title!r}. Set columns.{column} to a "
                    f"field's name{f', such as {alike},' if alike else ''} or to its id, such as "
                    "customfield_10100."
                )
        return columns

    def _sign_in(self) -> Payload:
        """Cloud wants Basic with an email, and Data Center a bearer token; only the server's
        information tells them apart, and it may itself need the token."""
        if self.token is None:
            return self._server_information()
        email, bearer = os.environ.get("JIRA_EMAIL", "").strip(), Credentials.bearer(self.token)
        for_cloud = Credentials.basic(email, self.token) if email else bearer
        if email and not self.session.host.endswith((".atlassian.net", ".atlassian.com")):
            # Bearer first, as Data Center counts a failed Basic login against the account.
            self.session.sign_in(bearer)
            with suppress(failures.Denied):
                if (server := self._server_information()).get("deploymentType") != "Cloud":
                    return server
        self.session.sign_in(for_cloud)
        return self._server_information()

    def _server_information(self) -> Payload:
        try:
            return self._client.server_info()
        except failures.NotFound:
            return {}

    def _walk(
        self, walk: _Walk, since: datetime | None, query: str, fields: str, size: int
    ) -> Iterator[list[Payload]]:
        def jql(created_since: int | None) -> str:
            # Unquoted numbers are milliseconds since 1970; a date would be in the account's zone.
            clauses = (
                f'project = "{self.address.project}"',
                query and f"({query})",
                since and f"updated >= {int(since.timestamp()) * 1000}",
                created_since and f"created >= {created_since}",
            )
            return " AND ".join(str(c) for c in clauses if c) + " ORDER BY created ASC, key ASC"

        def by_offset(created_since: int | None, offset: int) -> tuple[list[Payload], int]:
            found = self._client.search_issues(
                jql(created_since), offset, size, fields=[fields], json_result=True
            )
            return found["issues"], found["total"]

        def by_token(
            created_since: int | None, token: str | None
        ) -> tuple[list[Payload], str | None]:
            found = self._client.enhanced_search_issues(
                jql(created_since), token, size, fields=[fields], json_result=True
            )
            return found["issues"], found.get("nextPageToken")

        try:
            with self.expecting("a page of issues"):
                if not self._is_cloud:
                    try:
                        yield from walk.by_offset(by_offset, size)
                        return
                    except failures.Gone:
                        self._client.deploymentType = "Cloud"
                yield from walk.by_token(by_token)
        except (failures.BadRequest, failures.NotFound) as refusal:
            if walk.seen:
                raise self.broke_off(refusal) from None
            if query and isinstance(refusal, failures.BadRequest):
                raise InputError(f"{refusal} Mend the JQL in the setting query.") from None
            raise self.unknown_project("project") from None


CONNECTOR = JiraConnector
