"""Saved REST replies and `gh` output: issues, and the lists that go with them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import msgspec

from faultcurve.connectors.files import gh
from faultcurve.connectors.files.dates import check_span
from faultcurve.connectors.files.findings import Findings, Tally, UnknownContent
from faultcurve.connectors.files.json_values import json_values
from faultcurve.connectors.files.tables import quoted
from faultcurve.connectors.github.payload import parse_milestone, parse_release
from faultcurve.connectors.jira.payload import JiraIssue, parse_version
from faultcurve.connectors.payloads import Payload, stray_time
from faultcurve.connectors.registry import TRACKERS
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError
from faultcurve.records import Issue, TrackerName

# Where a reply keeps its list.
_LISTS = frozenset({"issues", "bugs", "items", "values"})
_VERSIONS_REMEMBERED = 50_000
_encode = msgspec.json.Encoder().encode


class Replies:
    """One JSON file. `histories` are Bugzilla's, for bugs that come without their own."""

    def __init__(
        self,
        file: TextFile,
        tracker: TrackerName | None,
        histories: Mapping[str, list[Payload]],
        findings: Findings,
    ) -> None:
        self._file = file
        self._trackers = {tracker: TRACKERS[tracker]} if tracker else TRACKERS
        self._histories = histories
        self._findings = findings
        self._versions_seen: set[bytes] = set()
        self._foreign: str | None = None  # the first entry that is nothing we know
        self._recognised = False
        self._line: int | None = None
        self._position: int | None = None  # of the entry in its list

    def issues(self, share: range | None = None) -> Iterator[Issue]:
        tally = Tally(self._findings)
        try:
            shape = JiraIssue if "jira" in self._trackers else None
            for line, value in json_values(self._file, share, shape):
                self._line = line
                for position, entry in self._numbered(value):
                    self._position = position
                    try:
                        issue = self._read(entry)
                    except ValueError as error:
                        tally.reject(self._place, error)
                        continue
                    tally.read += 1
                    if issue:
                        if stray := stray_time(issue):
                            check_span(stray, self._place)
                        yield issue
            tally.close()
        except InputError:
            if self._recognised or self._foreign is None:
                raise
            raise UnknownContent(
                f"{self._file.path} holds no issues of {' or '.join(self._trackers)}: it starts "
                f"with {self._foreign}. Save the tracker's REST replies as they come, with each "
                "issue's creation time."
            ) from None

    @property
    def _place(self) -> str:
        numbers = (("line", self._line), ("entry", self._position))
        return ", ".join([str(self._file.path), *(f"{unit} {n}" for unit, n in numbers if n)])

    def _numbered(self, value: Any) -> Iterable[tuple[int | None, Any]]:
        is_one = type(value) is JiraIssue or (type(value) is dict and _LISTS.isdisjoint(value))
        return [(None, value)] if is_one and self._line else enumerate(self._entries(value), 1)

    def _entries(self, value: Any, depth: int = 0) -> Iterator[Any]:
        """What a reply lists, or the value itself if it is no list."""
        if isinstance(value, list | Iterator) and depth < 2:  # an array of pages, at most
            for item in value:
                yield from self._entries(item, depth + 1)
            return
        for key in _LISTS.intersection(value) if isinstance(value, dict) else ():
            if isinstance(value[key], list | Iterator):
                self._note_page(value, key)
                yield from value[key]
                return
        yield value

    def _note_page(self, page: Payload, key: str) -> None:
        total = page.get("total", page.get("total_matches"))
        if isinstance(total, int) and key in ("issues", "bugs"):
            self._findings.announced = max(self._findings.announced, total)
        if key == "issues":
            self._findings.pages_go_on.add(bool(page.get("nextPageToken")))

    def _read(self, entry: Any) -> Issue | None:
        if type(entry) is JiraIssue:
            return self._jira_line(entry)
        if isinstance(entry, dict):
            # Before issues, as a milestone too has a number and a creation time.
            if "due_on" in entry or "open_issues" in entry:
                self._recognised = True
                self._findings.add_releases([parse_milestone(entry)], embedded=False)
                return None
            if gh.is_issue(entry):
                self._recognised = True
                entry = gh.as_rest(entry, self._file.path, self._findings)
            for name, tracker in self._trackers.items():
                if tracker.owns(entry):
                    return self._issue(name, entry)
            if self._companion(entry):
                self._recognised = True
                return None
        shown = (
            f"the keys {quoted(', '.join(entry))}" if isinstance(entry, dict) else "a bare value"
        )
        self._foreign = self._foreign or shown
        raise ValueError(f"an entry with {shown} is not an issue with a creation time")

    def _issue(self, name: TrackerName, payload: Payload) -> Issue | None:
        self._recognised = True
        if name not in self._findings.kinds:
            self._findings.saw(name, self._file.path)
            self._findings.issue_url = TRACKERS[name].issue_url(payload)
        if (history := self._histories.get(str(payload.get("id")))) is not None:
            payload = {"history": history} | payload
        issue = TRACKERS[name].parse_issue(payload)
        self._findings.add_releases(TRACKERS[name].embedded_releases(payload), embedded=True)
        return issue

    def _jira_line(self, shaped: Any) -> Issue | None:
        """Issues embed the same versions over and over, so each set is parsed only once."""
        versions = _encode((shaped.fields.versions, shaped.fields.fix_versions))
        if versions in self._versions_seen:
            return TRACKERS["jira"].parse_issue(shaped)
        issue = self._issue("jira", msgspec.to_builtins(shaped))
        if len(self._versions_seen) < _VERSIONS_REMEMBERED:
            self._versions_seen.add(versions)
        return issue

    def _companion(self, entry: Payload) -> bool:
        """Take in a release or a history, if it is one."""
        if message := _error_message(entry):
            self._recognised = True
            raise InputError(
                f"{self._place} is an error that the tracker sent in place of issues: "
                f"{quoted(message)}. Save that page again."
            )
        if "id" in entry and isinstance(entry.get("history"), list):
            self._findings.histories[str(entry["id"])] = entry["history"]
        elif "tag_name" in entry or "tagName" in entry:
            release = parse_release(gh.release_as_rest(entry))
            self._findings.add_releases([release] if release else [], embedded=False)
        elif "name" in entry and "released" in entry:
            self._findings.add_releases([parse_version(entry)], embedded=False)
        else:
            return False
        return True


def _error_message(entry: Payload) -> str | None:
    if "errorMessages" in entry:
        return str(entry["errorMessages"] or entry.get("errors"))
    if "message" in entry and (entry.get("error") or "documentation_url" in entry):
        return str(entry["message"])
    return None
