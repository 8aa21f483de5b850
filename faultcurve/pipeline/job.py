"""What a stage is given, and how a run is recorded."""

import logging
import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal, Self, TypeVar

from duckdb import DuckDBPyConnection

from faultcurve import __version__
from faultcurve.config import Project, Settings
from faultcurve.connectors.address import parse_address
from faultcurve.errors import InputError
from faultcurve.pipeline.cache import Cache
from faultcurve.pipeline.parallel import ParallelMap
from faultcurve.progress import Progress
from faultcurve.records import YEARS, Notice, Release, one_of_each_kind
from faultcurve.warehouse import loading
from faultcurve.warehouse.rows import Row

log = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    """What was asked for."""

    command: Literal["run", "sync", "backtest", "release", "undo"] = "run"
    projects: tuple[str, ...] = ()  # empty for every project
    as_of: date | None = None
    offline: bool = False
    full: bool = False
    force: bool = False
    tag: str | None = None
    released_on: date | None = None  # the tag's day, if the user gave one
    added: tuple[str, ...] = ()  # the projects that this request has put in the settings

    def __post_init__(self) -> None:
        for day in (self.as_of, self.released_on):
            if day and day.year not in YEARS:
                raise InputError(
                    f"{day} is out of range. Give a date from {YEARS[0]} to {YEARS[-1]}."
                )

    @classmethod
    def for_tag(
        cls, project: str, tag: str, released_on: date | None = None, *, undo: bool = False
    ) -> Self:
        name = tag.strip().removeprefix("refs/tags/")
        if not name or name.startswith("refs/") or not name.isprintable():
            raise InputError(f"{tag!r} is not a tag. Give the release's tag, such as v1.2.0.")
        if undo:
            if released_on:
                raise InputError("A tag that is undone takes no date.")
            return cls("undo", (project,), offline=True, tag=name)
        # East of Greenwich it may be tomorrow already.
        if released_on and released_on > datetime.now(UTC).date() + timedelta(days=1):
            raise InputError(
                f"{released_on} is in the future. Give the day on which {name} was made."
            )
        return cls("release", (project,), tag=name, released_on=released_on)

    @property
    def known_before(self) -> datetime | None:
        return datetime.combine(self.as_of, time(), UTC) if self.as_of else None


@dataclass(frozen=True)
class Job:
    """One project's passage through the stages, inside one transaction."""

    connection: DuckDBPyConnection
    settings: Settings
    project: Project
    request: Request
    run_id: str
    progress: Progress
    parallel_map: ParallelMap
    given_releases: Sequence[Release] = ()  # the user's dates, read where the files are
    # If given, the render stage adds its project, for the runner to draw with the others.
    undrawn: list[str] | None = None
    _read: dict[object, Any] = field(default_factory=dict, init=False, compare=False)

    def once(self, read: Callable[[Self], T]) -> T:
        """What one stage has read serves the next. A changed copy of the job reads it again."""
        if read not in self._read:
            self._read[read] = read(self)
        found: T = self._read[read]
        return found

    @property
    def cache(self) -> Cache:
        return Cache(self.connection, self.project.name, self.request.force)

    def notify(self, stage: str, notices: Iterable[Notice]) -> None:
        """Warn, and put the warnings in `data_quality` in place of the stage's earlier ones."""
        notices = one_of_each_kind(notices)
        self.warn(notices)
        loading.save_notices(self.connection, self.project.name, stage, notices)

    def warn(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            log.warning("%s: %s", self.project.name, notice.message)


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"


def run_row(run_id: str, command: str, name: str, project: Project | None = None) -> Row:
    """A row of `runs`, as for a success that took no time."""
    try:
        if project and project.source_is_tracker:
            parse_address(project.source, project.tracker)
    except InputError:  # it may have been refused for holding a password
        project = project and project.model_copy(update={"source": ""})
    return {
        "run_id": run_id,
        "project": name,
        "command": command,
        "started_at": datetime.now(UTC),
        "seconds": 0,
        "status": "ok",
        "faultcurve_version": __version__,
        "settings": project.model_dump_json() if project else "{}",
    }
