"""Issues in the XML exports that the trackers declare."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from faultcurve.config.settings import FileLayout, IssueField
from faultcurve.connectors.files.dates import DateReader
from faultcurve.connectors.files.fields import issue_from
from faultcurve.connectors.files.findings import Findings, Tally, UnknownContent
from faultcurve.connectors.files.tables import cell_text, quoted
from faultcurve.connectors.tracker import Tracker, XmlExport, trackers
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError
from faultcurve.records import Issue

MAX_DEPTH = 200
_BLOCK = 1 << 20
# Trackers copy these from pasted logs, though XML forbids them.
_CONTROL_CHARACTERS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass
class _Entry:
    tracker: Tracker
    line: int
    error: str | None  # the tracker's reason for withholding it
    fields: dict[IssueField, list[str]] = field(default_factory=dict)


def xml_issues(file: TextFile, layout: FileLayout, findings: Findings) -> Iterator[Issue]:
    dates, tally = DateReader(layout), Tally(findings)
    for entry in _entries(file, findings):
        place = f"{file.path}, line {entry.line}"
        try:
            if entry.error:
                raise ValueError(f"{entry.tracker.title} withheld this bug ({quoted(entry.error)})")
            issue = issue_from(entry.fields, entry.tracker, dates, place, findings)
        except ValueError as error:
            tally.reject(place, error)
            continue
        tally.read += 1
        yield issue
    tally.close()


def _entries(file: TextFile, findings: Findings) -> Iterator[_Entry]:
    # An export may name a DTD, which must be allowed; expat's reader never fetches it.
    parser = create_parser(forbid_entities=True, forbid_external=False)
    collector = _Collector(file, parser.getLineNumber, findings)
    parser.setContentHandler(collector)
    try:
        with file.open() as stream:
            block = stream.read(_BLOCK).lstrip()
            while block:
                parser.feed(_CONTROL_CHARACTERS.sub("", block))
                yield from collector.drain()
                block = stream.read(_BLOCK)
        parser.close()
        yield from collector.drain()
    except SAXParseException as error:
        raise InputError(
            f"{file.path}, line {error.getLineNumber()}: the XML is damaged or cut short "
            f"({error.getMessage()}). Export it again, and save the file itself, not the "
            "browser's view of it."
        ) from None
    except DefusedXmlException:
        raise InputError(
            f"{file.path} declares XML entities, which no tracker's export does and which are "
            "never expanded. Export it again."
        ) from None


class _Collector(ContentHandler):
    """Keeps the text of the wanted elements alone, so comments and attachments cost no memory."""

    _tracker: Tracker
    _format: XmlExport

    def __init__(self, file: TextFile, line: Callable[[], int | None], findings: Findings) -> None:
        super().__init__()
        self._file, self._line, self._findings = file, line, findings
        self._path: list[str] = []
        self._entry: _Entry | None = None
        self._text: list[str] | None = None
        self._finished: list[_Entry] = []

    def drain(self) -> list[_Entry]:
        finished, self._finished = self._finished, []
        return finished

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if not self._path:
            self._begin(name)
        self._path.append(name)
        if len(self._path) > MAX_DEPTH:
            raise InputError(
                f"{self._file.path} is nested deeper than the limit of {MAX_DEPTH} levels. "
                "Check that it is the right file."
            )
        if self._entry:
            self._start_field(self._entry, attrs)
        elif tuple(self._path) == self._format.entry:
            self._entry = _Entry(self._tracker, self._line() or 0, attrs.get("error"))
        elif name == "issue" and (total := attrs.get("total", "")).isdecimal():
            self._findings.announced = max(self._findings.announced, int(total[:12]))

    def characters(self, content: str) -> None:
        if self._text is not None:
            self._text.append(content)

    def endElement(self, name: str) -> None:
        if self._entry and len(self._path) == len(self._format.entry):
            self._finished.append(self._entry)
            self._entry = None
        elif self._entry and (wanted := self._format.elements.get(self._inner_path())):
            text, self._text = cell_text("".join(self._text or ())), None
            self._entry.fields.setdefault(wanted, []).extend([text] if text else [])
        self._path.pop()

    def _begin(self, root: str) -> None:
        for name, tracker in trackers().items():
            if tracker.xml and tracker.xml.entry[0] == root:
                self._tracker, self._format = tracker, tracker.xml
                return self._findings.saw(name, self._file.path)
        whose = " or ".join(f"{other.title}'s" for other in trackers().values() if other.xml)
        raise UnknownContent(
            f"{self._file.path} is XML with the root {quoted(root)}, not {whose} export of issues. "
            "Export the search results as XML or CSV."
        )

    def _start_field(self, entry: _Entry, attrs: AttributesImpl) -> None:
        path = self._inner_path()
        for (element, attribute), wanted in self._format.attributes.items():
            if element == path and (value := attrs.get(attribute)):
                entry.fields[wanted] = [value]
        if path in self._format.elements and attrs.get("id", "") != self._format.unset_id:
            self._text = []

    def _inner_path(self) -> str:
        return "/".join(self._path[len(self._format.entry) :])
