"""Carries out a request: runs each project's task, side by side, then publishes and reports."""

import logging
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from statistics import median
from typing import Any, Protocol, TypeVar

import duckdb

from faultcurve import __version__
from faultcurve.config import Project, Settings
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.pipeline.job import Job, Request
from faultcurve.pipeline.parallel import Processes, in_threads
from faultcurve.pipeline.sync import discard_download, site_of
from faultcurve.pipeline.task import Placement, run_task
from faultcurve.progress import SILENT, Progress, Stoppable
from faultcurve.warehouse import loading, rows
from faultcurve.warehouse.connection import cursor
from faultcurve.warehouse.draft import Draft, open_draft

log = logging.getLogger(__name__)

T = TypeVar("T")

# However many sites there are: each task under way holds a transaction and a few open files.
_MOST_SITES_AT_ONCE = 32


@dataclass(frozen=True)
class ProjectResult:
    project: str
    started_at: datetime
    seconds: float
    error: FaultcurveError | None = None


@dataclass(frozen=True)
class RunResult:
    run_id: str
    projects: tuple[ProjectResult, ...]

    def raise_for_failures(self) -> None:
        """Raise one error that names every failed project, of the gravest kind among them."""
        if failed := [(item.project, item.error) for item in self.projects if item.error]:
            gravest = max((error for _, error in failed), key=lambda error: error.exit_code)
            raise type(gravest)("\n".join(f"{project}: {error}" for project, error in failed))


class Cluster(Protocol):
    """Workers on other machines."""

    count: int

    def send(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        """A parallel map from here to the workers."""

    def share(self, function: Callable[[Any], Any], batches: Sequence[Any]) -> Iterator[Any]:
        """One that can be sent to a worker, for it to reach the others."""


class Executor:
    """Calls each step plainly. A flow overrides this to make each a Prefect task."""

    cluster: Cluster | None = None

    def call(self, kind: str, name: str, step: Callable[[], T]) -> T:
        return step()


def run_projects(
    settings: Settings,
    request: Request,
    progress: Progress = SILENT,
    executor: Executor | None = None,
) -> RunResult:
    """A project that fails stops no other. One that another run changes meanwhile is done again."""
    executor = executor or Executor()
    projects = settings.chosen(request.projects)
    request = replace(request, projects=tuple(project.name for project in projects))
    run_id = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"
    results: dict[str, ProjectResult] = {}
    is_published = False
    while projects:
        with open_draft(settings.warehouse) as draft:
            job = Job(draft.connection, settings, projects[0], request, run_id, progress, map)
            results |= _Scheduler(job, projects, executor).run()
            # Bad input alone is no event in a project's history: the warehouse stays untouched.
            if all(isinstance(result.error, InputError) for result in results.values()):
                break
            runs = [_run_row(job, project, results[project.name]) for project in projects]
            overtaken = executor.call("publish", "publish", partial(_publish, draft, job, runs))
        is_published = True
        if projects := [project for project in projects if project.name in overtaken]:
            log.info("Another run has changed %s: catching up.", ", ".join(sorted(overtaken)))
    if is_published and request.command != "sync":
        from faultcurve.pipeline.render import write_report

        executor.call("report", "report", partial(write_report, settings))
    return RunResult(run_id, tuple(results[name] for name in request.projects))


def _run_row(job: Job, project: Project, result: ProjectResult) -> rows.Row:
    return {
        "run_id": job.run_id,
        "project": project.name,
        "command": job.request.command,
        "started_at": result.started_at,
        "seconds": result.seconds,
        "status": "failed" if result.error else "ok",
        "message": result.error and str(result.error),
        "as_of": job.request.as_of,
        "faultcurve_version": __version__,
        "settings": project.model_dump_json(),
    }


def _publish(draft: Draft, job: Job, runs: list[rows.Row]) -> set[str]:
    overtaken = draft.publish(runs, job.settings.retention_days)
    for run in runs:
        if run["status"] == "ok":
            discard_download(job.settings, run["project"])
    return overtaken


class _Scheduler:
    """Gives each project a thread and a transaction on the draft, and its stages a place to run."""

    def __init__(self, job: Job, projects: Sequence[Project], executor: Executor) -> None:
        self._processes = Processes(job.settings.workers)
        self._progress = Stoppable(job.progress)
        # Files are read on this machine's cores, as a cluster may not see them.
        self._job = replace(job, progress=self._progress, parallel_map=self._processes.send)
        self._projects = projects
        self._executor = executor
        self._workers = (executor.cluster or self._processes).count
        self._under_way = threading.Semaphore(self._workers + _MOST_SITES_AT_ONCE)
        self._computing_here = threading.Semaphore(self._processes.count)
        # Of the unfinished projects, in issues. None until a new project has been read.
        stored = loading.issue_counts(job.connection)
        self._sizes = {project.name: stored.get(project.name) for project in projects}

    def run(self) -> dict[str, ProjectResult]:
        """Each site has its own queue, so a slow one holds up no other. The largest go first."""
        if len(self._projects) == 1:
            return {project.name: self._task(project) for project in self._projects}
        queues = defaultdict(list)
        for project in sorted(self._projects, key=lambda each: -(self._sizes[each.name] or 0)):
            queues[site_of(project)].append(partial(self._task, project))
        # One more than the workers, so that the next project is ready when one falls free.
        width = self._workers + (self._workers > 1)
        with in_threads(queues.values(), width, self._stop) as results:
            return {result.project: result for result in results}

    def _stop(self) -> None:
        self._progress.stop()
        self._processes.stop()

    def _task(self, project: Project) -> ProjectResult:
        with self._under_way:
            started_at, clock, error = datetime.now(UTC), time.monotonic(), None
            try:
                self._executor.call("project", project.name, partial(self._attempt, project))
            except FaultcurveError as failure:
                error = failure
            del self._sizes[project.name]
            return ProjectResult(project.name, started_at, time.monotonic() - clock, error)

    def _attempt(self, project: Project) -> None:
        self._progress.check()
        with cursor(self._job.connection) as connection:  # closing undoes what was not committed
            try:
                run_task(replace(self._job, connection=connection, project=project), self._place)
            except (FaultcurveError, OSError, duckdb.IOException, duckdb.FatalException):
                raise  # the last three mean a disk in trouble, which no other project would escape
            except Exception as error:
                log.debug("Unexpected failure in %s", project.name, exc_info=True)
                raise FaultcurveError(
                    f"faultcurve failed unexpectedly ({type(error).__name__}: {error}). "
                    "Set FAULTCURVE_DEBUG=1 to see where."
                ) from None
            connection.commit()

    @contextmanager
    def _place(self, job: Job) -> Iterator[Placement]:
        """A project goes to one worker, unless it is more than one worker's share of what is left.

        Then its stages spread their batches over them all.
        """
        name = job.project.name
        size = self._sizes[name] = loading.issue_counts(job.connection, name).get(name, 0) + 1
        sizes = list(self._sizes.values())
        usual = median(each for each in sizes if each is not None)
        is_large = size * self._workers > sum(usual if each is None else each for each in sizes)
        if cluster := self._executor.cluster:
            yield Placement(cluster.share if is_large else map, cluster.send)
        elif is_large or self._workers == 1:
            with self._computing_here:
                yield Placement(self._processes.map)
        else:
            yield Placement(map, self._processes.send)
