"""What reading a source turns up besides its issues."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from msgspec.structs import replace

from faultcurve.connectors.tracker import Payload, VersionHints
from faultcurve.errors import InputError
from faultcurve.records import CountRow, Issue, Notice, Release, SourceKind
from faultcurve.vocabulary import Vocabulary

# More unreadable entries than this means a wrong column or format, not a few slips.
MAX_UNREADABLE_SHARE = 0.1
_EARLY_VERDICT_AFTER = 1000
_UNDATED = datetime.min.replace(tzinfo=UTC)


class UnknownContent(InputError):
    """A file that holds nothing we read. Among other files it is passed over, with a notice."""


@dataclass(frozen=True)
class Context:
    """What reading an issue takes, besides its file's layout."""

    hints: VersionHints = field(default_factory=VersionHints)
    words: Vocabulary = field(default_factory=lambda: Vocabulary({}))  # with the user's own
    # What a first reading found, perhaps after the issues that it bears on.
    histories: Mapping[str, list[Payload]] = field(default_factory=dict)
    field_names: Mapping[str, str] = field(default_factory=dict)
    has_several_repositories: bool = False

    def placed(self, issue: Issue, repository: str) -> Issue:
        """Each repository numbers its issues from 1, so among several a number needs its name."""
        if not (self.has_several_repositories and repository and issue.key.isdecimal()):
            return issue
        key = f"{repository}#{issue.key}"
        return replace(issue, key=key, id=key.lower() if issue.id == issue.key else issue.id)


@dataclass
class Findings:
    kinds: dict[SourceKind, Path] = field(default_factory=dict)  # with the first file of each
    counts: list[CountRow] = field(default_factory=list)
    histories: dict[str, list[Payload]] = field(default_factory=dict)  # by issue id
    field_names: dict[str, str] = field(default_factory=dict)  # by id
    # For each of the setting `columns`, whether any issue of a reply or XML export had the field.
    columns_found: dict[str, bool] = field(default_factory=dict)
    repositories: set[str] = field(default_factory=set)  # in lower case
    issue_url: str | None = None
    has_several_files: bool = False
    announced: int = 0  # the most issues that any page says the search has
    pages_go_on: set[bool] = field(default_factory=set)  # whether each names a next one
    _embedded: dict[tuple[str, str], Release] = field(default_factory=dict)
    _listed: dict[tuple[str, str], Release] = field(default_factory=dict)
    _notices: dict[Notice, None] = field(default_factory=dict)
    _flaws: list[tuple[str, str, str]] = field(default_factory=list)

    def saw(self, kind: SourceKind, path: Path) -> None:
        self.kinds.setdefault(kind, path)
        if len(self.kinds.keys() - {"table"}) > 1 or {"table", "counts"} <= self.kinds.keys():
            held = "; ".join(f"{path} holds {kind} data" for kind, path in self.kinds.items())
            raise InputError(f"One project has one kind of source, but {held}. Keep them apart.")

    @property
    def kind(self) -> SourceKind:
        """A plain table among a tracker's exports is one with fewer columns."""
        return next((kind for kind in self.kinds if kind != "table"), "table")

    def add_releases(self, releases: Iterable[Release], *, embedded: bool) -> None:
        """A copy may predate the release, or a postponement: the latest date stands."""
        known = self._embedded if embedded else self._listed
        for release in releases:
            other = known.setdefault((release.kind, release.name), release)
            if _dates(release) > _dates(other):
                known[release.kind, release.name] = release

    @property
    def releases(self) -> list[Release]:
        """A date in a list of releases outranks one that is embedded in an issue."""
        embedded = self._embedded
        dated = {
            key: release
            for key, release in self._listed.items()
            if release.released_at
            or (release.planned_at and not embedded.get(key, release).released_at)
        }
        return list((self._listed | embedded | dated).values())

    def saw_column(self, column: str, *, is_found: bool) -> None:
        self.columns_found[column] = is_found or self.columns_found.get(column, False)

    def note(self, kind: str, message: str) -> None:
        self._notices[Notice(kind, message)] = None

    def flag(self, kind: str, place: str, problem: str) -> None:
        """A flaw in one entry."""
        self._flaws.append((kind, place, problem))

    def notices(self) -> Iterator[Notice]:
        yield from self._notices
        for kind, place, problem in self._flaws:
            yield Notice(kind, f"{place}: {problem}.")

    def merge(self, later: Self) -> None:
        """Add what was found in a later part of the source."""
        for kind, path in later.kinds.items():
            self.saw(kind, path)
        self.counts += later.counts
        self.has_several_files |= later.has_several_files
        self.histories |= later.histories
        self.field_names |= later.field_names
        self.repositories |= later.repositories
        for column, is_found in later.columns_found.items():
            self.saw_column(column, is_found=is_found)
        self.issue_url = self.issue_url or later.issue_url
        self.announced = max(self.announced, later.announced)
        self.pages_go_on |= later.pages_go_on
        self.add_releases(later._embedded.values(), embedded=True)
        self.add_releases(later._listed.values(), embedded=False)
        self._notices |= later._notices
        self._flaws += later._flaws


class Tally:
    """One file's entries. A few unreadable ones are reported; many refuse the file."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.read = 0
        self._unreadable: list[tuple[str, str]] = []  # each place, with its problem

    def reject(self, place: str, problem: object) -> None:
        self._unreadable.append((place, str(problem)))
        if not self.read and len(self._unreadable) >= _EARLY_VERDICT_AFTER:
            self.close()

    def close(self) -> None:
        """Reports them only now, as a file that is refused may be passed over as a whole."""
        unreadable = len(self._unreadable)
        entries = self.read + unreadable
        if unreadable > max(min(self.read, 1), MAX_UNREADABLE_SHARE * entries):
            raise InputError(
                f"{': '.join(self._unreadable[0])}. Of {entries:,} entries read, {unreadable:,} "
                "cannot be used, which is too many to leave out. Mend them or export the file "
                "again; docs/files.md lists the fields and spellings that are read."
            )
        for place, problem in self._unreadable:
            self._findings.flag("unreadable_row", place, f"{problem}, so it was left out")


def _dates(release: Release) -> tuple[datetime, datetime]:
    return release.released_at or _UNDATED, release.planned_at or _UNDATED
