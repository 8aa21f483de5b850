"""Bugzilla 5.0 and later, through python-bugzilla's REST backend.

The API is at rest/, or else rest.cgi/. Bugs are read in order of id, each page after the last id of
the one before, until a page is empty: so neither the silent cut at 10,000 results nor a smaller cap
loses any. Histories come 100 to a request, or with the bugs where the site offers that.

One corrupt bug breaks its whole page, and one hidden bug a whole request for histories, so such a
request is halved until that bug stands alone. A corrupt bug is left out, and one without its
history is kept without a fix time. Both are asked for again at every sync.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any
from urllib.parse import parse_qsl

from bugzilla import Bugzilla
from requests import Response

from faultcurve.connectors.bugzilla.payload import parse_product
from faultcurve.connectors.bugzilla.status_flags import is_flag
from faultcurve.connectors.connector import Connector, Page
from faultcurve.connectors.http import failures
from faultcurve.connectors.http.session import Credentials, Token
from faultcurve.connectors.tracker import Payload
from faultcurve.errors import InputError, TrackerError
from faultcurve.records import Release, optional_moment, utc_text

# Sites ignore the fields that they lack: the last four are for Mozilla's.
_FIELDS = (
    "id,product,component,summary,status,resolution,is_open,severity,keywords,version,"
    "target_milestone,dupe_of,creation_time,last_change_time,type,cf_last_resolved,history,_custom"
)
_PAGE_SIZE = 300
_ID_PAGE_SIZE = 10_000
_BATCH = 100  # ids in one address

Terms = dict[str, list[str]]

# Ours to set, or meaningful only to the web page that the terms were copied from.
_IGNORED = {
    *("product", "order", "limit", "offset", "last_change_time", "include_fields"),
    *("exclude_fields", "count_only", "list_id", "query_format", "columnlist", "ctype"),
}
_CONDITION = re.compile(r"([fovnj])(\d+)")


class _Hidden(TrackerError):
    """One of the bugs asked for is private or deleted."""


_BY_CODE: dict[object, failures.Failure] = {
    101: _Hidden,
    102: _Hidden,
    306: failures.Denied,  # a bad key, sent with status 400
    410: failures.Denied,
    32614: failures.NotFound,
}


class BugzillaConnector(Connector):
    def prepare(self) -> None:
        self._terms = parse_terms(self.project.query)
        # The first is a rewrite that a site need not have set up.
        self._apis = (self.address.api, f"{self.address.root}/rest.cgi/")
        self._client = Bugzilla(
            None, use_creds=False, force_rest=True, requests_session=self.session
        )

    @property
    def extras(self) -> object:
        return "status flags"

    def has_extras(self) -> bool:
        """Every bug carries the flags of the current releases, set or not."""
        with suppress(failures.InternalFault):
            return any(is_flag(name) for bug in self._search({}, "id,_custom", 1) for name in bug)
        return True

    def was_misread(self) -> bool:
        """It left a gap in the conditions' numbers."""
        return any(map(_CONDITION.fullmatch, self._terms))

    def is_own_reply(self, reply: Response, body: object) -> bool:
        match body:
            case {"error": True, "code": int()}:
                return True
            case {"version": str(), **others}:
                return not others
        return False

    def judge(self, reply: Response, body: object) -> failures.Failure | None:
        if not (isinstance(body, dict) and body.get("error") is True):
            return None
        code = body.get("code")
        by_status = failures.InternalFault if code == 100500 or reply.ok else None
        return _BY_CODE.get(code, by_status) if isinstance(code, int) else by_status

    def open(self) -> datetime:
        self.vet_host(*(f"{api}version" for api in self._apis))
        if self.token:
            self.session.sign_in(_credentials(self.address.root, self.token))
        with self.expecting("Bugzilla's version and time"):
            self._api = self._connect()
            now = None
            with suppress(failures.NotFound):
                now = optional_moment(self._get("time").get("web_time"))
        return now or self.session.started_at

    def releases(
        self, known: Sequence[Release], *, thorough: bool, every_tag: bool = False
    ) -> list[Release]:
        # A search in an unknown product succeeds and finds nothing.
        try:
            with self.expecting("a product"):
                for product in self._get("product", names=self.address.project)["products"]:
                    return parse_product(product)
        except failures.NotFound:
            if self._search({}, "id", limit=1):
                return []
        raise self.unknown_project("product")

    def pages(self, since: datetime | None, cursor: str | None) -> Iterator[Page]:
        last = int(cursor or 0)
        while True:
            try:
                bugs = self._after(last, since, self._terms, _FIELDS, _PAGE_SIZE)
            except failures.InternalFault:
                # One corrupt bug breaks its whole page, but the ids can still be listed.
                bugs = self._after(last, since, self._terms, "id", _BATCH)
                pages = self.reread([bug["id"] for bug in bugs])
            else:
                pages = (self._with_histories(batch) for batch in _batches(bugs))
            if not bugs:
                return
            yield from pages
            last = int(bugs[-1]["id"])

    def ids(self, since: datetime | None, *, whole_project: bool = False) -> set[str]:
        return self._ids(since, {} if whole_project else self._terms)

    def ids_under(self, versions: Collection[Release]) -> set[str]:
        """A placeholder such as `unspecified` is no release, until it is renamed."""
        ids = set[str]()
        for kind, field in (("version", "version"), ("milestone", "target_milestone")):
            names = [version.name for version in versions if version.kind == kind]
            for batch in _batches(names):
                ids |= self._ids(None, {field: list(batch)})
        return ids

    def reread(self, ids: Collection[str]) -> Iterator[Page]:
        def bugs_by_id(some: Sequence[int]) -> list[Payload]:
            found: list[Payload] = []
            # A site may cut even this answer short, and omits hidden bugs without a word.
            while left := sorted(set(some) - {int(bug["id"]) for bug in found}):
                terms = self._terms | _above(0) | {"id": [",".join(map(str, left))]}
                more = [b for b in self._search(terms, _FIELDS, _BATCH) if int(b["id"]) in left]
                if not more:
                    break
                found += more
            return found

        for batch in _batches(sorted(map(int, ids))):
            bugs, broken = _isolating_failures(bugs_by_id, batch)
            page = self._with_histories(bugs)
            page.unread.update({str(bug): f"{bug} ({why})" for bug, why in broken.items()})
            yield replace(page, cursor=str(batch[-1]))

    def _connect(self) -> str:
        """The API's address. A web server may refuse an unknown path, or answer it with a page."""
        refusals: list[TrackerError] = []
        for api in self._apis:
            try:
                self._client.connect(api)
            except (failures.NotFound, failures.Denied) as refusal:
                refusals.append(refusal)
            else:
                return api
        if denied := [refusal for refusal in refusals if isinstance(refusal, failures.Denied)]:
            raise denied[-1]
        raise InputError(
            f"There is no Bugzilla REST API at {' or '.join(self._apis)}. Check the address; "
            "for a site older than Bugzilla 5.0, read its XML export."
        )

    def _ids(self, since: datetime | None, terms: Terms) -> set[str]:
        ids, last = set[str](), 0
        while bugs := self._after(last, since, terms, "id", _ID_PAGE_SIZE):
            ids.update(str(bug["id"]) for bug in bugs)
            last = int(bugs[-1]["id"])
        return ids

    def _after(
        self, last: int, since: datetime | None, terms: Terms, fields: str, limit: int
    ) -> list[Payload]:
        """Paging by id, unlike by offset, is proof against edits, deletions and silent caps."""
        terms = terms | _above(last)
        if since:
            terms["last_change_time"] = [utc_text(since)]
        bugs = self._search(terms, fields, limit)
        ids = [last, *(int(bug["id"]) for bug in bugs)]
        if ids != sorted(set(ids)):
            raise self.stuck()
        return bugs

    def _search(self, terms: Mapping[str, object], fields: str, limit: int) -> list[Payload]:
        ours = {"product": self.address.project, "order": "bug_id", "limit": limit}
        try:
            with self.expecting("a list of bugs"):
                found = self._client.query({**terms, **ours, "include_fields": fields})
                return [_raw(bug) for bug in found]
        except failures.BadRequest as refusal:
            if not self._terms:
                raise
            raise InputError(f"{refusal} Mend the search terms in the setting query.") from None

    def _with_histories(self, bugs: Sequence[Payload]) -> Page:
        """A bug whose history is withheld is kept, without its fix time, and asked for again."""
        by_id = {int(bug["id"]): bug for bug in bugs}
        lacking = [bug_id for bug_id, bug in by_id.items() if _lacks_history(bug)]
        histories, broken = _isolating_failures(self._histories, lacking)
        given = {int(entry["id"]): entry.get("history") for entry in histories}
        for bug_id in lacking:
            by_id[bug_id]["history"] = given.get(bug_id)
        page = self.page(bugs, cursor=str(max(by_id, default="")))
        for bug_id in lacking:
            if given.get(bug_id) is None:
                why = broken.get(bug_id, "left out of the reply")
                page.unread[str(bug_id)] = f"{bug_id} (no history, so no fix time: {why})"
        return page

    def _histories(self, ids: Sequence[int]) -> list[Payload]:
        """python-bugzilla would send one request for each bug."""
        with self.expecting("bugs' histories"):
            entries = self._get(f"bug/{ids[0]}/history", ids=ids[1:])["bugs"]
            return [entry for entry in entries if int(entry["id"]) in ids]

    def _get(self, path: str, **parameters: Any) -> Any:
        return self.session.get(self._api + path, params=parameters).json()


def _above(last: int) -> Terms:
    """Condition 1, which goes with every use of the user's, or theirs would follow a gap."""
    return {"f1": ["bug_id"], "o1": ["greaterthan"], "v1": [str(last)]}


def _credentials(site: str, token: Token) -> Credentials:
    """Stock Bugzilla ignores a key in a header and answers as to a stranger."""
    if ".redhat.com" in site:
        return Credentials.bearer(token)
    if site == "https://bugzilla.mozilla.org":
        return Credentials(token, "X-BUGZILLA-API-KEY", token.secret)
    return Credentials(token, "Bugzilla_api_key", token.secret, in_query=True)


def _raw(bug: Any) -> Payload:
    """For Red Hat, the library cuts these lists to one item and moves them to other keys."""
    raw: Payload = bug.get_raw_data()
    raw["id"] = int(raw["id"])
    for name in ("component", "version"):
        if lists := raw.get(f"{name}s"):
            raw[name] = [item for item in lists if item]
    return raw


def _lacks_history(bug: Payload) -> bool:
    is_untouched = bug.get("last_change_time") == bug.get("creation_time")
    return "history" not in bug and (bool(bug.get("resolution")) or not is_untouched)


def _batches(items: Sequence[Any]) -> Iterator[Sequence[Any]]:
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))


def _isolating_failures(
    fetch: Callable[[Sequence[int]], list[Payload]], ids: Sequence[int]
) -> tuple[list[Payload], dict[int, str]]:
    """One bad bug fails a whole request: halve it until the bad ones stand alone."""
    try:
        return fetch(ids) if ids else [], {}
    except (_Hidden, failures.InternalFault) as failure:
        if len(ids) == 1:
            is_hidden = isinstance(failure, _Hidden)
            return [], {ids[0]: "access is refused" if is_hidden else "Bugzilla fails on it"}
    middle = len(ids) // 2
    first, second = (_isolating_failures(fetch, half) for half in (ids[:middle], ids[middle:]))
    return first[0] + second[0], first[1] | second[1]


def parse_terms(query: str | None) -> Terms:
    """From the part of a search's address after the "?". Condition 1 is left free for paging."""
    if not (query and query.strip()):
        return {}
    pairs = parse_qsl(re.sub(r"^[^=]*\?", "", query.strip()))
    if not pairs:
        raise InputError(
            "For Bugzilla, the setting query holds search terms as in a search's address, "
            'such as "component=Core&severity=major".'
        )
    terms: Terms = {}
    conditions: dict[int, dict[str, str]] = {}
    for name, value in pairs:
        if part := _CONDITION.fullmatch(name):
            conditions.setdefault(int(part[2]), {})[part[1]] = value
        elif name not in _IGNORED:
            terms.setdefault(name, []).append(value)
    if "quicksearch" in terms:
        raise InputError(
            "Bugzilla drops every other term, the product included, beside quicksearch. In the "
            'setting query, use the terms of an advanced search, such as "component=Core".'
        )
    ordered = _balanced([parts for _, parts in sorted(conditions.items()) if "f" in parts])
    # "Match any" must not reach our own conditions: the user's go into a group of their own.
    if (joined_by := terms.pop("j_top", None)) and ordered:
        ordered = [{"f": "OP", "j": joined_by[-1]}, *ordered, {"f": "CP"}]
    # No gaps: Bugzilla makes a time into the condition after their count, whatever is there.
    for number, parts in enumerate(ordered, 2):
        terms |= {f"{letter}{number}": [value] for letter, value in parts.items()}
    return terms


def _balanced(conditions: list[dict[str, str]]) -> list[dict[str, str]]:
    """A group left open would take in the time of the last change, which Bugzilla appends."""
    kept, depth = [], 0
    for parts in conditions:
        if parts["f"] != "CP" or depth:
            depth += {"OP": 1, "CP": -1}.get(parts["f"], 0)
            kept.append(parts)
    return kept + [{"f": "CP"}] * depth


CONNECTOR = BugzillaConnector
