"""What a stage is given."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any, Literal

from duckdb import DuckDBPyConnection

from faultcurve.config import Project, Settings
from faultcurve.errors import InputError
from faultcurve.pipeline.cache import Cache
from faultcurve.progress import Progress
from faultcurve.records import YEARS, Notice, Release
from faultcurve.warehouse import loading
from faultcurve.warehouse.draft import work_folder

log = logging.getLogger(__name__)

# Applies a picklable function to batches of work, wherever it likes, yielding results in order.
Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]


@dataclass(frozen=True)
class Request:
    """What was asked for."""

    command: Literal["run", "sync", "backtest", "release"] = "run"
    projects: tuple[str, ...] = ()  # empty for every project
    as_of: date | None = None
    offline: bool = False
    full: bool = False
    force: bool = False
    tag: str | None = None
    released_on: date | None = None  # the tag's day, if the user gave one

    def __post_init__(self) -> None:
        for day in (self.as_of, self.released_on):
            if day and day.year not in YEARS:
                raise InputError(
                    f"{day} is out of range. Give a date from {YEARS[0]} to {YEARS[-1]}."
                )

    @property
    def known_before(self) -> datetime | None:
        return datetime.combine(self.as_of, time(), UTC) if self.as_of else None


@dataclass(frozen=True)
class Job:
    """One project's passage through the stages, inside one transaction on the draft."""

    connection: DuckDBPyConnection
    settings: Settings
    project: Project
    request: Request
    run_id: str
    progress: Progress
    parallel_map: Spread
    given_releases: Sequence[Release] = ()  # the user's dates, read where the files are

    @property
    def cache(self) -> Cache:
        return Cache(self.connection, self.project.name, self.request.force)

    @property
    def folder(self) -> Path:
        """The project's own scratch space. It outlives a failed run, but not a published one."""
        return project_folder(self.settings, self.project.name)

    def notify(self, stage: str, notices: Iterable[Notice]) -> None:
        """Warn, and put the warnings in `data_quality` in place of the stage's earlier ones."""
        notices = list(notices)
        for notice in notices:
            log.warning("%s: %s", self.project.name, notice.message)
        loading.save_notices(self.connection, self.project.name, stage, notices)


Stage = Callable[[Job], None]


def project_folder(settings: Settings, project: str) -> Path:
    return work_folder(settings.warehouse) / hashlib.sha256(project.encode()).hexdigest()[:16]
