"""Issues in JSON files: a tracker's saved replies, and the lists that go with them."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import msgspec

from faultcurve.config.settings import IssueField
from faultcurve.connectors.files.dates import check_span
from faultcurve.connectors.files.envelopes import FlatRecords, as_sent, contents, is_issue
from faultcurve.connectors.files.findings import Context, Findings, Tally, UnknownContent
from faultcurve.connectors.files.json_text import json_values
from faultcurve.connectors.files.known_lines import KnownLines
from faultcurve.connectors.files.tables import quoted
from faultcurve.connectors.tracker import CustomFields, Payload, trackers
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError
from faultcurve.records import Issue, TrackerName, stray_time

# Where a reply keeps its list.
_LISTS = frozenset({"issues", "bugs", "items", "values"})
_VERSIONS_REMEMBERED = 50_000
_ENCODER = msgspec.json.Encoder()


class Replies:
    """One JSON file."""

    def __init__(
        self,
        file: TextFile,
        tracker: TrackerName | None,
        columns: Mapping[IssueField, str],
        context: Context,
        findings: Findings,
        known: KnownLines | None = None,
    ) -> None:
        self._file = file
        self._trackers = {tracker: trackers()[tracker]} if tracker else trackers()
        self._shapes = {
            t.quick_shape[0]: (name, t.quick_shape[1])
            for name, t in self._trackers.items()
            if t.quick_shape and not columns  # the shape has no custom fields
        }
        self._columns = columns
        self._context = context
        self._column_ids: dict[IssueField, list[str]] = {}
        self._findings = findings
        self._known = None if columns else known  # as a column's field is found from other lines
        self._found: list[Hashable] = []  # what the entry's issue has added to the findings
        self._versions_seen: set[bytes] = set()
        self._foreign: str | None = None  # the first entry that is nothing we know
        self._recognised = False
        self._is_whole: Callable[[Payload], bool] = is_issue
        self._line: int | None = None
        self._position: int | None = None  # of the entry in its list

    def issues(self, share: range | None = None) -> Iterator[Issue]:
        return self.issues_among(json_values(self._file, share, self._shapes, self._known))

    def issues_among(self, values: Iterable[tuple[int | None, Any]]) -> Iterator[Issue]:
        """Each of the file's values comes with its line, if it has one to itself."""
        tally, known = Tally(self._findings), self._known
        passed_over = known.passed_over if known else 0
        try:
            for line, value in values:
                self._line = line
                is_bare = line and (type(value) in self._shapes or self._is_bare_issue(value))
                if known:
                    known.begin_value()
                for position, entry in [(None, value)] if is_bare else self._numbered(value):
                    self._position, self._found = position, []
                    try:
                        issue = self._read(entry)
                    except ValueError as error:
                        tally.reject(self._place, error)
                        continue
                    tally.read += 1
                    if known and is_bare and self._found:
                        known.gave(issue, tuple(self._found))
                    if issue:
                        if stray := stray_time(issue):
                            check_span(stray, self._place)
                        yield issue
            tally.read += known.passed_over - passed_over if known else 0
            tally.close()
        except FlatRecords:
            raise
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
        entries = (found for entry in self._entries(value) for found in self._opened(entry))
        if self._line and type(value) is dict and _LISTS.isdisjoint(value):
            return ((None, entry) for entry in entries)
        return enumerate(entries, 1)

    def _is_bare_issue(self, value: Any) -> bool:
        """Asks first the tracker of the line before, which spares a long file the search."""
        return type(value) is dict and (self._is_whole(value) or is_issue(value))

    def _opened(self, entry: Any) -> Iterator[Any]:
        """What an envelope holds, or else the entry itself."""
        if not isinstance(entry, dict) or is_issue(entry):
            yield entry
            return
        kinds, releases = set(), []
        goes_on = set()
        for kind, found in contents(entry, self._columns):
            kinds.add(kind)
            if kind == "issue":
                yield found
            elif kind == "release":
                releases.append(found)
            elif kind == "page":
                goes_on.add(bool(found.get("hasNextPage")))
        if "issue" in kinds:
            self._findings.pages_go_on |= goes_on
        if "record" in kinds and "issue" not in kinds and not self._recognised:
            raise FlatRecords(f"{self._file.path} holds records that are not the tracker's issues.")
        is_faulty = "record" in kinds or any(t.owns(entry) for t in self._trackers.values())
        yield from releases if "issue" in kinds or (kinds and not is_faulty) else [entry]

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
        self._note_names(page)
        total = page.get("total", page.get("total_matches"))
        if isinstance(total, int) and key in ("issues", "bugs"):
            self._findings.announced = max(self._findings.announced, total)
        if key == "issues":
            self._findings.pages_go_on.add(bool(page.get("nextPageToken")))

    def _note_names(self, reply: Payload) -> None:
        """Jira sends them with expand=names."""
        if isinstance(names := reply.get("names"), dict):
            self._findings.field_names |= {key: str(name) for key, name in names.items()}

    def _read(self, entry: Any) -> Issue | None:
        if type(entry) in self._shapes:
            return self._shaped_issue(entry)
        if isinstance(entry, dict):
            was_recognised, self._recognised = self._recognised, True
            # Before issues, as a milestone too has a number and a creation time. A project's
            # releases need not be on the tracker that has its issues.
            for tracker in trackers().values():
                if (releases := tracker.listed_releases(entry)) is not None:
                    self._findings.add_releases(releases, embedded=False)
                    return None
            for name, tracker in self._trackers.items():
                if tracker.owns(entry):
                    try:
                        return self._issue(name, entry)
                    except ValueError:
                        if (sent := as_sent(entry)) is None or not tracker.owns(sent):
                            raise
                        return self._issue(name, sent)
            if message := _error_message(entry):
                raise InputError(
                    f"{self._place} is an error that the tracker sent in place of issues: "
                    f"{quoted(message)}. Save that page again."
                )
            if "id" in entry and isinstance(entry.get("history"), list):
                self._findings.histories[str(entry["id"])] = entry["history"]
                return None
            if entry.keys() >= {"id", "name", "custom"}:  # from Jira's list of fields
                self._findings.field_names[str(entry["id"])] = str(entry["name"])
                return None
            self._recognised = was_recognised
        shown = (
            f"the keys {quoted(', '.join(entry))}" if isinstance(entry, dict) else "a bare value"
        )
        self._foreign = self._foreign or shown
        raise ValueError(f"an entry with {shown} is not an issue with a creation time")

    def _issue(self, name: TrackerName, payload: Payload) -> Issue | None:
        self._recognised, tracker = True, self._trackers[name]
        self._is_whole = tracker.is_whole
        payload = tracker.as_rest(payload, self._file.path, self._note)
        if name not in self._findings.kinds:
            self._findings.saw(name, self._file.path)
            self._findings.issue_url = tracker.issue_url(payload)
        if (history := self._context.histories.get(str(payload.get("id")))) is not None:
            payload = {"history": history} | payload
        if self._columns and tracker.custom_fields:
            payload = self._with_columns(payload, tracker.custom_fields)
        issue = tracker.read(payload, self._context.hints)
        releases = tuple(tracker.embedded_releases(payload))
        repository = tracker.repository(payload) if issue else ""
        self._found += name, releases, repository
        self._findings.add_releases(releases, embedded=True)
        if issue and repository:
            self._findings.repositories.add(repository.lower())
            return self._context.placed(issue, repository)
        return issue

    def _note(self, kind: str, message: str) -> None:
        self._found += kind, message
        self._findings.note(kind, message)

    def _with_columns(self, payload: Payload, custom: CustomFields) -> Payload:
        self._note_names(payload)
        names, present = self._context.field_names, payload["fields"]
        for column, title in self._columns.items():
            if column not in self._column_ids:
                if ids := custom.ids(title, names, present):
                    self._column_ids[column] = ids
                self._findings.saw_column(column, is_found=False)
            if any(key in present for key in self._column_ids.get(column, ())):
                self._findings.saw_column(column, is_found=True)
        return custom.move(payload, self._column_ids)

    def _shaped_issue(self, shaped: Any) -> Issue | None:
        """Issues embed the same versions over and over, so each set is parsed only once."""
        name, versions_in = self._shapes[type(shaped)]
        versions = _ENCODER.encode(versions_in(shaped))
        if versions in self._versions_seen:
            self._found += name, versions
            return self._trackers[name].parse_issue(shaped)
        issue = self._issue(name, msgspec.to_builtins(shaped))
        if len(self._versions_seen) < _VERSIONS_REMEMBERED:
            self._versions_seen.add(versions)
        return issue


def _error_message(entry: Payload) -> str | None:
    if "errorMessages" in entry:
        return str(entry["errorMessages"] or entry.get("errors"))
    if "message" in entry and (entry.get("error") or "documentation_url" in entry):
        return str(entry["message"])
    return None
