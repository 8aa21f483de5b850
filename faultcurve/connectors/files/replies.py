"""Saved REST replies and `gh` output: issues, and the lists that go with them."""

from collections.abc import Iterator, Mapping
from typing import Any

from faultcurve.connectors.files import gh
from faultcurve.connectors.files.dates import check_span
from faultcurve.connectors.files.findings import Findings, Tally, UnknownContent
from faultcurve.connectors.files.json_values import json_values
from faultcurve.connectors.files.tables import quoted
from faultcurve.connectors.github.payload import parse_milestone
from faultcurve.connectors.jira.payload import parse_version
from faultcurve.connectors.payloads import Payload, optional_moment
from faultcurve.connectors.registry import TRACKERS
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError
from faultcurve.records import Issue, Release, TrackerName

# Where a reply keeps its list. A Jira project lists `versions`.
_LISTS = ("issues", "bugs", "items", "values", "versions")
_TOTALS = ("total", "total_matches", "total_count")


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
        self._tally = Tally(findings)
        self._foreign: str | None = None  # the first entry that is nothing we know
        self._recognised = False

    def issues(self) -> Iterator[Issue]:
        try:
            yield from self._issues()
            self._tally.close()
        except InputError:
            if self._recognised or self._foreign is None:
                raise
            raise UnknownContent(
                f"{self._file.path} holds no issues of {' or '.join(self._trackers)}: it starts "
                f"with {self._foreign}. Save the tracker's REST replies as they come, with each "
                "issue's creation time."
            ) from None

    def _issues(self) -> Iterator[Issue]:
        path = str(self._file.path)
        for line, value in json_values(self._file):
            place = f"{path}, line {line}" if line else path
            for position, entry in enumerate(self._entries(value), 1):
                where = place if entry is value else f"{place}, entry {position}"
                try:
                    issue = self._read(entry, where)
                except ValueError as error:
                    self._tally.reject(where, error)
                    continue
                self._tally.read += 1
                if issue:
                    yield issue

    def _entries(self, value: Any) -> Iterator[Any]:
        """What a reply lists, or the value itself if it is no list."""
        if isinstance(value, dict):
            key = next((key for key in _LISTS if key in value), None)
            if key and isinstance(value[key], list | Iterator):
                self._note_page(value, key)
                yield from value[key]
            else:
                yield value
        elif isinstance(value, list | Iterator):
            for item in value:
                yield from self._entries(item)
        else:
            yield value

    def _note_page(self, page: Payload, key: str) -> None:
        total = next((page[name] for name in _TOTALS if name in page), None)
        if isinstance(total, int) and key in ("issues", "bugs"):
            self._findings.announced = max(self._findings.announced, total)
        if key == "issues":
            self._findings.pages_go_on.add(bool(page.get("nextPageToken")))

    def _read(self, entry: Any, place: str) -> Issue | None:
        if isinstance(entry, dict):
            # Before issues, as a milestone too has a number and a creation time.
            if "due_on" in entry or "open_issues" in entry:
                return self._release(parse_milestone(entry))
            if gh.is_issue(entry):
                self._recognised = True
                entry = gh.as_rest(entry, self._file.path, self._findings)
            for name, tracker in self._trackers.items():
                if tracker.owns(entry):
                    return self._issue(name, entry, place)
            if self._companion(entry, place):
                return None
        shown = (
            f"the keys {quoted(', '.join(entry))}" if isinstance(entry, dict) else "a bare value"
        )
        self._foreign = self._foreign or shown
        raise ValueError(f"an entry with {shown} is not an issue with a creation time")

    def _issue(self, name: TrackerName, payload: Payload, place: str) -> Issue | None:
        tracker, findings = TRACKERS[name], self._findings
        self._recognised = True
        if name not in findings.kinds:
            findings.saw(name, self._file.path)
            findings.issue_url = tracker.issue_url(payload)
        if self._histories and (history := self._histories.get(str(payload.get("id")))) is not None:
            payload = {"history": history} | payload
        issue = tracker.parse_issue(payload)
        for release in tracker.embedded_releases(payload):
            findings.embed(release)
        if issue:
            check_span(issue.created_at, place)
            check_span(issue.resolved_at or issue.created_at, place)
        return issue

    def _companion(self, entry: Payload, place: str) -> bool:
        """Take in a release or a history, if it is one."""
        if message := _error_message(entry):
            self._recognised = True
            raise InputError(
                f"{place} is an error that the tracker sent in place of issues: "
                f"{quoted(message)}. Save that page again."
            )
        if "id" in entry and isinstance(entry.get("history"), list):
            self._recognised = True
            self._findings.histories[str(entry["id"])] = entry["history"]
        elif "tag_name" in entry or "tagName" in entry:
            self._release(_github_release(gh.snake_case(entry)))
        elif "name" in entry and "released" in entry:
            self._release(parse_version(entry))
        else:
            return False
        return True

    def _release(self, release: Release | None) -> None:
        self._recognised = True
        self._findings.list_releases([release] if release else [])


def _github_release(payload: Payload) -> Release | None:
    if payload.get("draft") or payload.get("is_draft"):
        return None
    return Release(
        name=str(payload["tag_name"]),
        released_at=optional_moment(str(payload.get("published_at") or "")),
        kind="release",
        prerelease=bool(payload.get("prerelease") or payload.get("is_prerelease")),
    )


def _error_message(entry: Payload) -> str | None:
    if "errorMessages" in entry:
        return str(entry["errorMessages"] or entry.get("errors"))
    if "message" in entry and (entry.get("error") or "documentation_url" in entry):
        return str(entry["message"])
    return None
