"""Issues in the XML exports that the trackers declare."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from faultcurve.config.settings import FileLayout, IssueField
from faultcurve.connectors.files.dates import DateReader
from faultcurve.connectors.files.fields import issue_from
from faultcurve.connectors.files.findings import Context, Findings, Tally, UnknownContent
from faultcurve.connectors.files.tables import cell_text, column_name, quoted
from faultcurve.connectors.tracker import Tracker, XmlExport, trackers
from faultcurve.decoding import TextFile
from faultcurve.errors import InputError
from faultcurve.records import Issue

MAX_DEPTH = 200
_BLOCK = 1 << 20
_CUSTOM_PARTS = ("/customfieldname", "/customfieldvalue", "/label")
# Trackers copy these from pasted logs, though XML forbids them.
_CONTROL_CHARACTERS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
# The elements that hold what people wrote.
_PROSE = re.compile(
    r"(?P<tag><(?P<name>title|summary|description|environment|comment|customfieldvalue|short_desc"
    r"|thetext)(?: [^<>]*)?(?<!/)>)(?P<text>.*?)(?=</(?P=name)>|\Z)",
    re.DOTALL,
)
_MOST_COPIED = 128 << 20  # characters; more than a browser can show


@dataclass
class _Entry:
    tracker: Tracker
    line: int
    error: str | None  # the tracker's reason for withholding it
    fields: dict[IssueField, list[str]] = field(default_factory=dict)
    version_fields: dict[str, str] = field(default_factory=dict)
    custom: list[tuple[list[str], list[str]]] = field(default_factory=list)  # id and name; values

    def take_columns(self, columns: Mapping[IssueField, str], findings: Findings) -> None:
        """An export leaves out a custom field that is empty."""
        for column, title in columns.items():
            wanted = column_name(title).removeprefix("customfield")
            found = [
                values
                for names, values in self.custom
                if wanted in (column_name(name).removeprefix("customfield") for name in names)
            ]
            findings.saw_column(column, is_found=bool(found))
            if found:
                self.fields[column] = [value for values in found for value in values]


def browser_preamble(opening: str) -> str:
    """The sentences, in any language, that a browser shows above an export."""
    roots = "|".join(tracker.xml.entry[0] for tracker in trackers().values() if tracker.xml)
    starts = rf"\?xml|!--|!DOCTYPE (?!html)|({roots})\b"
    found = re.match(rf'[^<"{{\n]{{1,400}}\s*(?=<({starts}))', opening)
    return found[0] if found else ""


def xml_issues(
    file: TextFile, layout: FileLayout, context: Context, findings: Findings
) -> Iterator[Issue]:
    dates, tally = DateReader(layout), Tally(findings)
    for entry in _entries(file, findings):
        place = f"{file.path}, line {entry.line}"
        if entry.tracker.custom_fields:
            entry.take_columns(layout.columns, findings)
        try:
            if entry.error:
                raise ValueError(f"{entry.tracker.title} withheld this bug ({quoted(entry.error)})")
            issue = issue_from(entry.fields, entry.tracker, dates, place, context, findings)
        except ValueError as error:
            tally.reject(place, error)
            continue
        tally.read += 1
        yield entry.tracker.with_version_fields(issue, entry.version_fields)
    tally.close()


def _escaped(shown: str) -> str:
    """A browser shows each &amp; as &, and each &lt; as <."""

    def prose(found: re.Match[str]) -> str:
        text = found["text"] if "<![CDATA[" in found["text"] else found["text"].replace("<", "&lt;")
        return found["tag"] + text

    return _PROSE.sub(prose, _BARE_AMPERSAND.sub("&amp;", shown))


def _entries(file: TextFile, findings: Findings) -> Iterator[_Entry]:
    # An export may name a DTD, which must be allowed; expat's reader never fetches it.
    parser = create_parser(forbid_entities=True, forbid_external=False)
    collector = _Collector(file, parser.getLineNumber, findings)
    parser.setContentHandler(collector)
    try:
        with file.open() as stream:
            block = stream.read(_BLOCK).lstrip()
            if preamble := browser_preamble(block):
                block = _escaped(block[len(preamble) :] + stream.read(_MOST_COPIED))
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
        self._wanted: dict[str, bool] = {}  # by path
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
        elif self._entry and self._is_wanted(path := self._inner_path()):
            text, self._text = cell_text("".join(self._text or ())), None
            self._keep(self._entry, path, [text] if text else [])
        self._path.pop()

    def _is_wanted(self, path: str) -> bool:
        if path not in self._wanted:
            custom = self._format.custom_field
            is_custom = custom and path.startswith(custom) and path.endswith(_CUSTOM_PARTS)
            is_field = path in self._format.elements or self._tracker.is_version_field(path)
            self._wanted[path] = bool(is_custom or is_field)
        return self._wanted[path]

    def _keep(self, entry: _Entry, path: str, texts: list[str]) -> None:
        if wanted := self._format.elements.get(path):
            entry.fields.setdefault(wanted, []).extend(texts)
        elif self._tracker.is_version_field(path):
            entry.version_fields[path] = "".join(texts)
        elif entry.custom:
            names, values = entry.custom[-1]
            (names if path.endswith(_CUSTOM_PARTS[0]) else values).extend(texts)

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
        if path == self._format.custom_field:
            entry.custom.append(([attrs.get("id", "")], []))
        if self._is_wanted(path) and attrs.get("id", "") != self._format.unset_id:
            self._text = []

    def _inner_path(self) -> str:
        return "/".join(self._path[len(self._format.entry) :])
