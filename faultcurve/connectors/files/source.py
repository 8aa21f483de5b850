"""A project's file or folder: which files it has, and which reader each one needs."""

import re
from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from faultcurve.config.settings import FileLayout
from faultcurve.connectors.files import counts, issue_tables, release_dates, tables, workbooks
from faultcurve.connectors.files.dates import DateCells
from faultcurve.connectors.files.findings import Context, Findings, UnknownContent
from faultcurve.connectors.files.replies import Replies
from faultcurve.connectors.files.tables import Table
from faultcurve.connectors.files.xml_exports import xml_issues
from faultcurve.decoding import TextFile, text_file
from faultcurve.errors import InputError
from faultcurve.records import Issue, TrackerName

# Below this, starting another process costs more than it saves.
SMALLEST_PART_BYTES = 48 << 20

# Old workbooks and archives are among them so as to be refused, not overlooked.
_DATA_FILE = re.compile(r"\.(jsonl?|ndjson|csv|tsv|txt|xml|xls[xm]?|ods|zip|gz)$", re.IGNORECASE)
_HIDDEN = (".", "~$", "__MACOSX")
JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[\]{]')
_WEB_PAGE = re.compile(r"<!doctype html|<html", re.IGNORECASE)


def source_files(source: Path, apart_from: Set[Path] = frozenset()) -> list[Path]:
    """The file, or the data files beneath the folder with page 9 before page 10."""
    if not source.is_dir():
        return [source]
    ours = {path.resolve() for path in apart_from}
    files = [
        path
        for path in source.rglob("*")
        if _DATA_FILE.search(path.name)
        and path.is_file()
        and not any(part.startswith(_HIDDEN) for part in path.relative_to(source).parts)
        and ours.isdisjoint([path.resolve(), *path.resolve().parents])
    ]
    if not files:
        raise InputError(f"{source} holds no JSON, CSV, XML or xlsx file. Put the exports there.")
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))


@dataclass(frozen=True)
class Source:
    files: Sequence[Path]
    layout: FileLayout
    tracker: TrackerName | None = None
    context: Context = field(default_factory=Context)
    share: tuple[TextFile, range] | None = None  # of a lone JSON file

    def parts(self, most: int) -> list[Self]:
        """Pieces that can be read side by side. Only a large JSON file has several."""
        content = self._open(self.files[0]) if len(self.files) == 1 and most > 1 else None
        if not isinstance(content, TextFile) or _opening(content).startswith("<"):
            return [self]
        step = max(SMALLEST_PART_BYTES, content.size // most + 1)
        starts = range(0, content.size, step)
        return [replace(self, share=(content, range(at, at + step))) for at in starts]

    def knowing(self, findings: Findings) -> Self | None:
        """The source to read again, if a first reading found what bears on issues before it."""
        names = findings.field_names if self.layout.columns else {}
        has_several = len(findings.repositories) > 1
        if not (findings.histories or names or has_several):
            return None
        context = replace(
            self.context,
            histories=findings.histories,
            field_names=names,
            has_several_repositories=has_several,
        )
        return replace(self, context=context)

    def issues(self, findings: Findings) -> Iterator[Issue]:
        """Every issue of every file, repeats included."""
        unknown = []
        for path in self.files:
            try:
                yield from self._file_issues(path, findings)
            except UnknownContent as error:
                unknown.append(error)
                findings.note("unused_file", f"Passed over: {error}")
        if unknown and not findings.kinds:
            raise InputError(str(unknown[0]))

    def _file_issues(self, path: Path, findings: Findings) -> Iterator[Issue]:
        content, share = self.share or (self._open(path), None)
        if content.doubt:
            findings.note("guessed_encoding", f"{content.doubt} Set `encoding` if that is wrong.")
        if isinstance(content, Table):
            return self._table_issues(content, findings)
        if _opening(content).startswith("<"):
            return xml_issues(content, self.layout, self.context, findings)
        replies = Replies(content, self.tracker, self.layout.columns, self.context, findings)
        return replies.issues(share)

    def _open(self, path: Path) -> Table | TextFile:
        """A table, or else JSON or XML. The content decides, as names are often wrong."""
        known = issue_tables.known_names(self.layout.columns)
        known = known | counts.COUNT_TABLE_NAMES | release_dates.RELEASE_TABLE_NAMES
        if workbooks.is_workbook(path):
            return tables.sheet_table(path, self.layout.sheet, known)
        file = text_file(path, self.layout.encoding)
        opening = _opening(file)
        if _WEB_PAGE.search(opening) and opening.startswith("<"):
            raise InputError(
                f"{path} is a web page, perhaps a login page or an export for Excel. "
                "Log in, and export the issues as CSV or XML."
            )
        if not opening and path.suffix.lower() == ".txt":  # a note, where others are lost pages
            raise UnknownContent(f"{path} is empty.")
        named_json = re.search(r"json", "".join(path.suffixes[-2:]), re.IGNORECASE)
        if opening.startswith("<") or JSON_START.match(opening) or (named_json and opening):
            return file
        return tables.text_table(file, known)

    def _table_issues(self, table: Table, findings: Findings) -> Iterator[Issue]:
        if release_dates.is_release_table(table, among_others=len(self.files) > 1):
            findings.add_releases(release_dates.releases_in(table, self.layout), embedded=False)
        elif self._is_count_table(table):
            if findings.counts:
                raise InputError(
                    f"{findings.kinds['counts']} and {table.path} are both count tables. Add "
                    "each as a project, or join them in one table with a version column."
                )
            findings.saw("counts", table.path)
            findings.counts = counts.counts_in(table)
        else:
            yield from issue_tables.table_issues(
                table, self.layout, self.tracker, self.context, findings, self._all_dates
            )

    def _is_count_table(self, table: Table) -> bool:
        if not table.header:
            is_numeric = all(re.fullmatch(r"[\d.]*", title) for title in table.titles)
            return is_numeric and len(self.files) == 1
        fields = issue_tables.find_columns(table.header, self.layout.columns).keys()
        describes_issues = self.layout.columns or fields & {"id", "key", "title", "status"}
        return not describes_issues and not counts.COUNT_NAMES.isdisjoint(table.header)

    def _all_dates(self) -> DateCells:
        for path in self.files:
            with suppress(UnknownContent):
                if isinstance(table := self._open(path), Table):
                    yield from issue_tables.date_cells(table, self.layout)


def _opening(file: TextFile) -> str:
    with file.open() as stream:
        return stream.read(4096).lstrip()
