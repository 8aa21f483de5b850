"""What reading a source turns up besides its issues."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from faultcurve.connectors.payloads import Payload
from faultcurve.errors import InputError
from faultcurve.records import CountRow, Notice, Release, SourceKind

# More unreadable entries than this means a wrong column or format, not a few slips.
MAX_UNREADABLE_SHARE = 0.1
_EARLY_VERDICT_AFTER = 1000
_PLACES_SHOWN = 20


class UnknownContent(InputError):
    """A file that holds nothing we read. Among other files it is passed over, with a notice."""


@dataclass
class Findings:
    kinds: dict[SourceKind, Path] = field(default_factory=dict)  # with the first file of each
    counts: list[CountRow] = field(default_factory=list)
    histories: dict[str, list[Payload]] = field(default_factory=dict)  # Bugzilla's, by bug
    issue_url: str | None = None
    announced: int = 0  # the most issues that any page says the search has
    pages_go_on: set[bool] = field(default_factory=set)  # whether each names a next one
    _releases: dict[tuple[str, str], Release] = field(default_factory=dict)
    _listed: set[tuple[str, str]] = field(default_factory=set)
    _notices: dict[Notice, None] = field(default_factory=dict)
    _flaws: Counter[str] = field(default_factory=Counter)
    _places: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def saw(self, kind: SourceKind, path: Path) -> None:
        self.kinds.setdefault(kind, path)
        if len(self.kinds.keys() - {"table"}) > 1 or {"table", "counts"} <= self.kinds.keys():
            held = "; ".join(f"{path} holds {kind} data" for kind, path in self.kinds.items())
            raise InputError(f"One project has one kind of source, but {held}. Keep them apart.")

    @property
    def kind(self) -> SourceKind:
        """A plain table among a tracker's exports is one with fewer columns."""
        return next((kind for kind in self.kinds if kind != "table"), "table")

    def embed(self, release: Release) -> None:
        """A release copied into an issue, perhaps before it shipped: a date beats none."""
        key = (release.kind, release.name)
        known = self._releases.setdefault(key, release)
        if release.released_at == known.released_at or key in self._listed:
            return
        if release.released_at and not (
            known.released_at and known.released_at > release.released_at
        ):
            self._releases[key] = release

    def list_releases(self, releases: Iterable[Release]) -> None:
        """Releases from a list of their own, which outranks the copies in issues."""
        for release in releases:
            key = (release.kind, release.name)
            if release.released_at or key not in self._releases:
                self._releases[key] = release
            if release.released_at:
                self._listed.add(key)

    @property
    def releases(self) -> list[Release]:
        return list(self._releases.values())

    def note(self, kind: str, message: str) -> None:
        self._notices[Notice(kind, message)] = None

    def flag(self, kind: str, place: str, problem: object) -> None:
        """A flaw in one entry. The first few of each kind are told one by one."""
        self._flaws[kind] += 1
        if self._flaws[kind] <= _PLACES_SHOWN:
            self.note(kind, f"{place}: {problem}.")
        else:
            self._places[kind].append(place)

    def notices(self) -> Iterator[Notice]:
        yield from self._notices
        for kind, places in self._places.items():
            shown = "; ".join(places[:_PLACES_SHOWN]) + ("; ..." * (len(places) > _PLACES_SHOWN))
            yield Notice(kind, f"{len(places):,} more of the kind {kind}, at {shown}")


class Tally:
    """One file's entries. A few unreadable ones are reported; many refuse the file."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.read = 0
        self._unreadable = 0
        self._first = ""

    def reject(self, place: str, problem: object) -> None:
        self._unreadable += 1
        self._first = self._first or f"{place}: {problem}"
        self._findings.flag("unreadable_row", place, f"{problem}, so it was left out")
        if not self.read and self._unreadable >= _EARLY_VERDICT_AFTER:
            self.close()

    def close(self) -> None:
        entries = self.read + self._unreadable
        if self._unreadable > max(min(self.read, 1), MAX_UNREADABLE_SHARE * entries):
            raise InputError(
                f"{self._first}. Of {entries:,} entries read, {self._unreadable:,} cannot be "
                "used, which is too many to leave out. Mend them or export the file again; "
                "docs/files.md lists the fields and spellings that are read."
            )
