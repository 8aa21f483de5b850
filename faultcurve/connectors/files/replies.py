"""Issues in JSON files: a tracker's saved replies, and the lists that go with them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TextIO

import msgspec

from faultcurve.config.settings import IssueField
from faultcurve.connectors.files.dates import check_span
from faultcurve.connectors.files.findings import Context, Findings, Tally, UnknownContent
from faultcurve.connectors.files.tables import quoted
from faultcurve.connectors.tracker import CustomFields, Payload, trackers
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError
from faultcurve.records import Issue, TrackerName, stray_time

# Where a reply keeps its list.
_LISTS = frozenset({"issues", "bugs", "items", "values"})
_VERSIONS_REMEMBERED = 50_000
MAX_DOCUMENT_CHARACTERS = 1 << 30
# Decoded JSON takes about ten times its size, so longer documents are decoded in pieces.
_DECODED_AT_ONCE = 4 << 20

_ENCODER = msgspec.json.Encoder()
_DECODER = msgspec.json.Decoder()
_SPLITTER = msgspec.json.Decoder(msgspec.Raw)
_HALF_CHARACTER = re.compile(
    r"(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w", re.IGNORECASE | re.ASCII
)


class Replies:
    """One JSON file."""

    def __init__(
        self,
        file: TextFile,
        tracker: TrackerName | None,
        columns: Mapping[IssueField, str],
        context: Context,
        findings: Findings,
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
        self._versions_seen: set[bytes] = set()
        self._foreign: str | None = None  # the first entry that is nothing we know
        self._recognised = False
        self._line: int | None = None
        self._position: int | None = None  # of the entry in its list

    def issues(self, share: range | None = None) -> Iterator[Issue]:
        tally = Tally(self._findings)
        try:
            for line, value in json_values(self._file, share, self._shapes):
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
        is_one = type(value) in self._shapes or (type(value) is dict and _LISTS.isdisjoint(value))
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
                    return self._issue(name, entry)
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
        payload = tracker.as_rest(payload, self._file.path, self._findings.note)
        if name not in self._findings.kinds:
            self._findings.saw(name, self._file.path)
            self._findings.issue_url = tracker.issue_url(payload)
        if (history := self._context.histories.get(str(payload.get("id")))) is not None:
            payload = {"history": history} | payload
        if self._columns and tracker.custom_fields:
            payload = self._with_columns(payload, tracker.custom_fields)
        issue = tracker.read(payload, self._context.hints)
        self._findings.add_releases(tracker.embedded_releases(payload), embedded=True)
        if issue and (repository := tracker.repository(payload)):
            self._findings.repositories.add(repository.lower())
            return self._context.placed(issue, repository)
        return issue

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


def json_values(
    file: TextFile, share: range | None = None, shapes: Iterable[type] = ()
) -> Iterator[tuple[int | None, Any]]:
    """Each value, with its line if it has one to itself. A long array comes as an iterator.

    With a `share`, only those of the lines that start at these character positions. If the first
    line has one of the `shapes`, later lines that have it come as that type, which is far quicker.
    """
    try:
        with file.open() as stream:
            lines = _lines(stream, share or range(file.size))
            number, line, is_ours = next(lines, (0, "", False))
            try:
                values = _decoded(line, file)
            except msgspec.DecodeError:
                if is_ours:
                    text = line + stream.read(MAX_DOCUMENT_CHARACTERS)
                    yield from ((None, value) for value in _well_formed(file, number, text))
                return
            yield from ((number, value) for value in values if is_ours)
            decoders: list[Callable[[str], Any]] = [msgspec.json.Decoder(s).decode for s in shapes]
            typed = next((decode for decode in decoders if _shaped(decode, line)), None)
            for number, line, _ in lines:
                if typed and (value := _shaped(typed, line)):
                    yield number, value
                else:
                    for value in _well_formed(file, number, line):
                        yield number, value
    except RecursionError:
        raise InputError(
            f"{file.path} is nested too deeply: the limit is several hundred levels, and a "
            "tracker's replies have about ten. Check that it is the right file."
        ) from None


def _lines(stream: TextIO, share: range) -> Iterator[tuple[int, str, bool]]:
    """The first line with content, which shows the file's form, and those of the share."""
    position, is_first = 0, True
    read_line = partial(stream.readline, MAX_DOCUMENT_CHARACTERS + 1)
    for number, line in enumerate(iter(read_line, ""), 1):
        if position >= share.stop:
            return
        if (is_first or position >= share.start) and not line.isspace():
            yield number, line, position >= share.start
            is_first = False
        position += len(line)


def _shaped(decode: Callable[[str], Any], line: str) -> Any:
    try:
        return decode(line)
    except msgspec.DecodeError:
        return None


def _well_formed(file: TextFile, line: int, text: str) -> Iterable[Any]:
    """The values in the text that starts at that line, or an error that says where it breaks."""
    try:
        return _decoded(text, file)
    except msgspec.DecodeError as error:
        if found := re.search(r"(.*) \(byte (\d+)\)", str(error)):
            line += text.encode()[: int(found[2])].count(b"\n")
            problem = f"{found[1]}. Mend it, or export it again."
        else:
            line += text.rstrip().count("\n")
            cause = "the JSON stops in the middle" if "truncated" in str(error) else error
            problem = f"{cause}. Copy or export the file again."
        raise InputError(f"{file.path}, line {line}: {problem}") from None


def _decoded(text: str, file: TextFile) -> list[Any] | Iterator[Any]:
    if len(text) > MAX_DOCUMENT_CHARACTERS:
        raise InputError(
            f"{file.path} holds a JSON document larger than the limit of "
            f"{MAX_DOCUMENT_CHARACTERS >> 20:,} MB. Save one issue a line, or a file a page."
        )
    # Trackers cut long texts anywhere, even between the two halves of an emoji.
    if r"\ud" in text or r"\uD" in text:
        text = _HALF_CHARACTER.sub(lambda found: found[1] or r"\ufffd", text)
    if len(text) <= _DECODED_AT_ONCE:
        return _DECODER.decode_lines(text)
    return (_in_pieces(raw, file) for raw in _SPLITTER.decode_lines(text))


def _in_pieces(raw: msgspec.Raw, file: TextFile, depth: int = 0) -> Any:
    opening = bytes(memoryview(raw)[:1]) if len(raw) > _DECODED_AT_ONCE else None
    if opening == b"[" and depth < 2:
        items = msgspec.json.decode(raw, type=list[msgspec.Raw])
        return (_in_pieces(item, file, depth + 1) for item in items)
    if opening == b"{" and depth < 1:
        members = msgspec.json.decode(raw, type=dict[str, msgspec.Raw])
        return {key: _in_pieces(member, file, depth + 1) for key, member in members.items()}
    try:
        return _DECODER.decode(raw)
    except (msgspec.DecodeError, RecursionError) as error:  # splitting checks only the syntax
        raise InputError(f"{file.path}: {error}. Mend it, or export it again.") from None
