"""A project's file or folder: which files it has, and which reader each one needs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Self

from msgspec.structs import replace as changed

from faultcurve.config.settings import FileLayout
from faultcurve.connectors.files import counts, issue_tables, release_dates, tables, workbooks
from faultcurve.connectors.files.archives import Unpacker, is_data_file, is_packed, page_order
from faultcurve.connectors.files.bulk import read_in_bulk
from faultcurve.connectors.files.dates import DateCells, is_written_date
from faultcurve.connectors.files.envelopes import (
    FlatRecords,
    contents,
    documents,
    holds_records,
    record_table,
)
from faultcurve.connectors.files.findings import Context, Findings, UnknownContent
from faultcurve.connectors.files.known_lines import KnownLines
from faultcurve.connectors.files.replies import Replies
from faultcurve.connectors.files.tables import Table
from faultcurve.connectors.files.xml_exports import browser_preamble, xml_issues
from faultcurve.decoding import TextFile, text_file
from faultcurve.errors import InputError
from faultcurve.records import CountRow, Issue, TrackerName

# Below this, starting another process costs more than it saves.
SMALLEST_PART_BYTES = 48 << 20

_OPENING = 4096
# Of the titles in two sheets' headers, the share that both must have to be parts of one table.
_SHARED_TITLES = 0.6
_JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[\]{]')
_WEB_PAGE = re.compile(r"<!doctype html|<html", re.IGNORECASE)


def source_files(source: Path, apart_from: Set[Path] = frozenset()) -> list[Path]:
    """The file, or the data files beneath the folder with page 9 before page 10."""
    if not source.is_dir():
        return [source]
    ours = {path.resolve() for path in apart_from}
    files = [
        path
        for path in source.rglob("*")
        if is_data_file(path.relative_to(source).parts)
        and path.is_file()
        and ours.isdisjoint([path.resolve(), *path.resolve().parents])
    ]
    if not files:
        raise InputError(_no_data(source))
    return sorted(files, key=page_order)


def _no_data(folder: Path) -> str:
    return f"{folder} holds no JSON, CSV, XML, xlsx or Parquet file. Put the exports there."


@dataclass(frozen=True)
class Source:
    files: Sequence[Path]
    layout: FileLayout
    tracker: TrackerName | None = None
    context: Context = field(default_factory=Context)
    share: tuple[TextFile, range] | None = None  # of a lone JSON file
    scratch: Path | None = None  # where archives are unpacked
    known_lines: KnownLines | None = None

    def in_bulk(self, issues: Path) -> Findings | None:
        """If DuckDB can read the source by itself, its issues are then in that Parquet file."""
        if len(self.files) > 1 or self.layout.columns or self.layout.encoding:
            return None
        return read_in_bulk(self.files[0], self.tracker, issues)

    def parts(self, most: int) -> list[Self]:
        """Pieces that can be read side by side. Only a large JSON file has several."""
        is_lone = len(self.files) == 1 and most > 1 and not is_packed(self.files[0])
        content = self._open(self.files[0]) if is_lone else None
        if not isinstance(content, TextFile) or _is_xml(_opening(content)):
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
        with TemporaryDirectory(dir=self.scratch) as folder:
            files, unknown = [], []
            for path in self.files:
                held = (
                    Unpacker(path, Path(mkdtemp(dir=folder))).files() if is_packed(path) else [path]
                )
                files += held
                unknown += [] if held else [_no_data(path)]
            findings.has_several_files = len(files) > 1
            yield from replace(self, files=files)._unpacked_issues(findings, unknown)
        if unknown and not findings.kinds:
            raise InputError(unknown[0])
        for reason in unknown:
            findings.note("unused_file", f"Passed over: {reason}")

    def reads_statuses(self) -> bool:
        """A reply says whether an issue is closed. Anywhere else, that is read from its status."""
        for path in self.files:
            with suppress(UnknownContent):
                file = None if is_packed(path) else self._open(path)
                if not isinstance(file, TextFile) or _is_xml(_opening(file)):
                    return True
                if holds_records(file, self.layout.columns):
                    return True
        return False

    def _unpacked_issues(self, findings: Findings, unknown: list[str]) -> Iterator[Issue]:
        flat = {}
        for path in self.files:
            try:
                yield from self._file_issues(path, findings)
            except FlatRecords as error:
                flat[path] = str(error)
            except UnknownContent as error:
                unknown.append(str(error))
        # Beside a tracker's own issues, records are its builds, boards or the like.
        if findings.kind != "table":
            unknown += flat.values()
        elif not self.share or self.share[1].start == 0:
            for path in flat:
                table = record_table(self._text(path), self.layout.columns)
                yield from self._table_issues(table, findings)

    def _file_issues(self, path: Path, findings: Findings) -> Iterator[Issue]:
        content, share = self.share or (self._open(path), None)
        if content.doubt:
            findings.note("guessed_encoding", f"{content.doubt} Set `encoding` if that is wrong.")
        if isinstance(content, Table) and self._wraps_issues(content):
            return self._replies(self._text(path), findings).issues_among(documents(content))
        if isinstance(content, Table):
            is_book = content.sheet is not None and self.layout.sheet is None
            return (self._book_issues if is_book else self._table_issues)(content, findings)
        if _is_xml(_opening(content)):
            return xml_issues(content, self.layout, self.context, findings)
        return self._replies(content, findings, self.known_lines).issues(share)

    def _replies(
        self, file: TextFile, findings: Findings, known: KnownLines | None = None
    ) -> Replies:
        return Replies(file, self.tracker, self.layout.columns, self.context, findings, known)

    def _wraps_issues(self, table: Table) -> bool:
        """Whether it is a database's dump, with each reply in a cell."""
        if table.sheet is not None or self._has_dates(table):
            return False
        first = [value for _, value in islice(documents(table), 1)]
        return any(kind == "issue" for kind, _ in contents(first, self.layout.columns))

    @property
    def _known(self) -> Set[str]:
        known = issue_tables.known_names(self.layout.columns)
        return known | counts.COUNT_TABLE_NAMES | release_dates.RELEASE_TABLE_NAMES

    def _text(self, path: Path) -> TextFile:
        return text_file(path, self.layout.encoding)

    def _open(self, path: Path) -> Table | TextFile:
        """A table, or else JSON or XML. The content decides, as names are often wrong."""
        if workbooks.is_workbook(path):
            return tables.sheet_table(path, self.layout.sheet, self._known)
        file = self._text(path)
        opening = _opening(file)
        if _WEB_PAGE.search(opening) and opening.startswith("<"):
            raise InputError(
                f"{path} is a web page, perhaps a login page or an export for Excel. "
                "Log in, and export the issues as CSV or XML."
            )
        if not opening and path.suffix.lower() == ".txt":  # a note, where others are lost pages
            raise UnknownContent(f"{path} is empty.")
        named_json = re.search(r"json", "".join(path.suffixes[-2:]), re.IGNORECASE)
        if _is_xml(opening) or _JSON_START.match(opening) or (named_json and opening):
            return file
        return tables.text_table(file, self._known)

    def _sheets(self, best: Table) -> tuple[list[Table], list[Table]]:
        """The sheets that are laid out like the best one, and the others."""
        others: list[Table] = []
        alike, ours = [best], self._known & set(best.header)
        for table in tables.other_sheets(best, self._known):
            theirs = self._known & set(table.header)
            is_alike = bool(ours) and len(ours & theirs) >= _SHARED_TITLES * len(ours | theirs)
            is_alike &= self._has_dates(table) == self._has_dates(best)
            (alike if is_alike else others).append(table)
        return alike, others

    def _book_issues(self, best: Table, findings: Findings) -> Iterator[Issue]:
        alike, others = self._sheets(best)
        versions = [issue_tables.sheet_version(table) if alike[1:] else None for table in alike]
        if self._is_count_table(best) and all(versions) and "version" not in best.header:
            for table, version in zip(alike, versions, strict=True):
                rows = [changed(row, version=version) for row in counts.counts_in(table)]
                self._keep_counts(table, rows, findings)
            return
        if self._is_count_table(best):
            alike, versions, others = [best], [None], alike[1:]
        elif alike[1:] and not all(versions):
            names = ", ".join(repr(table.sheet) for table in alike)
            findings.note(
                "several_sheets",
                f"The sheets {names} of {best.path} all count. Set `sheet` to read only one.",
            )
        for table in others:
            if self._has_dates(table) or self._is_count_table(table):
                findings.note(
                    "unused_sheet",
                    f"The sheet {table.sheet!r} of {table.path} was passed over for "
                    f"{best.sheet!r}. Set `sheet` to read it instead, or join them in one table.",
                )
        issues = (
            (table, issue)
            for table, version in zip(alike, versions, strict=True)
            for issue in self._table_issues(table, findings, version)
        )
        yield from _across_sheets(issues, findings)

    def _keep_counts(self, table: Table, rows: list[CountRow], findings: Findings) -> None:
        if (first := findings.kinds.get("counts", table.path)) is not table.path:
            raise InputError(
                f"{first} and {table.path} are both count tables. Add "
                "each as a project, or join them in one table with a version column."
            )
        findings.saw("counts", table.path)
        findings.counts += rows

    def _has_dates(self, table: Table) -> bool:
        return "created" in issue_tables.find_columns(table.header, self.layout.columns)

    def _table_issues(
        self, table: Table, findings: Findings, version: str | None = None
    ) -> Iterator[Issue]:
        if release_dates.is_release_table(table, among_others=len(self.files) > 1):
            findings.add_releases(release_dates.releases_in(table, self.layout), embedded=False)
        elif self._is_count_table(table):
            self._keep_counts(table, counts.counts_in(table), findings)
        else:
            yield from issue_tables.table_issues(
                table, self.layout, self.tracker, self.context, findings, self._all_dates, version
            )

    def _is_count_table(self, table: Table) -> bool:
        if not table.header:
            is_numeric = all(re.fullmatch(r"[\d.]*", title) for title in table.titles)
            return is_numeric and len(self.files) == 1
        fields = issue_tables.find_columns(table.header, self.layout.columns).keys()
        describes_issues = self.layout.columns or fields & {"id", "key", "title", "status"}
        counted = [n for n, name in enumerate(table.header) if name in counts.COUNT_NAMES]
        if describes_issues or not counted:
            return False
        first = [tables.cell_text(row.cells[n]) for row in islice(table.rows(), 1) for n in counted]
        return not first or not all(map(is_written_date, first))

    def _all_dates(self) -> DateCells:
        for path in self.files:
            with suppress(UnknownContent):
                if isinstance(table := self._open(path), Table):
                    is_book = table.sheet is not None and self.layout.sheet is None
                    for sheet in self._sheets(table)[0] if is_book else [table]:
                        yield from issue_tables.date_cells(sheet, self.layout)


def _across_sheets(rows: Iterable[tuple[Table, Issue]], findings: Findings) -> Iterator[Issue]:
    """Each sheet may number its issues from 1, and may carry over another's."""
    seen: dict[str, dict[object, tuple[str | None, Issue]]] = defaultdict(dict)
    for table, issue in rows:
        namesakes, marks = seen[issue.id], (issue.created_at, issue.title)
        sheet, earlier = namesakes.get(marks, (table.sheet, issue))
        name, versions = earlier.id, issue.affected_versions
        if sheet != table.sheet:
            versions = tuple(dict.fromkeys([*earlier.affected_versions, *versions]))
            if not issue.title:
                findings.flag(
                    "merged_rows",
                    f"{table.path}, sheet {table.sheet!r}",
                    f"{issue.key} has the date of the one on {sheet!r}, so they count as one "
                    "issue. If they are two, give them titles or different ids",
                )
        elif marks not in namesakes and any(s != table.sheet for s, _ in namesakes.values()):
            name = f"{issue.id}@{table.sheet}"
        placed = changed(issue, id=name, affected_versions=versions)
        namesakes[marks] = table.sheet, placed
        yield placed


def _is_xml(opening: str) -> bool:
    return opening.startswith("<") or bool(browser_preamble(opening))


def _opening(file: TextFile) -> str:
    with file.open() as stream:
        return stream.read(_OPENING).lstrip()
