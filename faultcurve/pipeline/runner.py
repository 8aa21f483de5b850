"""Carries out a request: runs each project's task, side by side, then publishes and reports."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from statistics import median
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import duckdb

from faultcurve.config import Project, Settings
from faultcurve.errors import FaultcurveError, InputError, SettingsError
from faultcurve.pipeline.job import Job, Request, new_run_id, run_row
from faultcurve.pipeline.parallel import Processes, in_threads, one_blas_thread
from faultcurve.pipeline.removal import still_wanted
from faultcurve.pipeline.sync import discard_download, site_of
from faultcurve.pipeline.task import Placement, run_task
from faultcurve.progress import SILENT, Progress, Stoppable
from faultcurve.warehouse import loading, rows
from faultcurve.warehouse.connection import cursor
from faultcurve.warehouse.draft import Draft, open_draft

if TYPE_CHECKING:
    from faultcurve.report.status import ProjectStatus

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
    reported: "Sequence[ProjectStatus] | None" = field(default=None, repr=False)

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
    """Publish, send what has changed to those who asked, and write the report."""
    executor = executor or Executor()
    request = replace(request, projects=tuple(p.name for p in settings.chosen(request.projects)))
    run_id = new_run_id()
    with alerting_of_failure(settings, request):
        results, is_published = _run_and_publish(settings, request, run_id, progress, executor)
    _alert(settings, request, {result.project: result.error for result in results})
    if is_published and request.command != "sync":
        from faultcurve.pipeline.render import renew_report

        reported = executor.call("report", "report", partial(renew_report, settings))
        return RunResult(run_id, tuple(results), reported)
    return RunResult(run_id, tuple(results))


@contextmanager
def alerting_of_failure(settings: Settings, request: Request) -> Iterator[None]:
    """For what fails every project at once, such as a full disk or a cluster that is down."""
    try:
        yield
    except FaultcurveError as error:
        _alert(settings, request, dict.fromkeys(request.projects or settings.projects, error))
        raise


def _run_and_publish(
    settings: Settings, request: Request, run_id: str, progress: Progress, executor: Executor
) -> tuple[list[ProjectResult], bool]:
    """A project that fails stops no other. One that another run changes meanwhile is done again."""
    settings = settings.without_secrets()
    due = {name: settings.projects[name] for name in request.projects}  # by the name asked for
    results: dict[str, ProjectResult] = {}
    is_published = False
    while due:
        with open_draft(settings.warehouse, threads=settings.workers) as draft:
            if not (due := still_wanted(draft.connection, settings, due)):
                break
            projects = list({project.name: project for project in due.values()}.values())
            job = Job(draft.connection, settings, projects[0], request, run_id, progress, map)
            done = _Scheduler(job, projects, executor).run()
            results |= {asked: done[project.name] for asked, project in due.items()}
            if not (runs := _runs_to_record(job, projects, done)):
                break
            overtaken = executor.call("publish", "publish", partial(_publish, draft, job, runs))
        is_published = True
        if due := {asked: project for asked, project in due.items() if project.name in overtaken}:
            log.info("Another run has changed %s: catching up.", ", ".join(sorted(overtaken)))
            results = {asked: result for asked, result in results.items() if asked not in due}
    return [results[name] for name in request.projects if name in results], is_published


def _runs_to_record(
    job: Job, projects: Sequence[Project], results: Mapping[str, ProjectResult]
) -> list[rows.Row]:
    """Bad input alone leaves the warehouse untouched, unless a project would then be missing from
    it. A source that was only tried, and is taken out of the settings again, leaves no trace."""

    def is_refused(name: str) -> bool:
        return isinstance(results[name].error, InputError)

    def is_event(name: str) -> bool:
        has_tried = not (job.request.offline or isinstance(results[name].error, SettingsError))
        return not is_refused(name) or (
            has_tried and not loading.source_state(job.connection, name)
        )

    kept = [p for p in projects if not (p.name in job.request.added and is_refused(p.name))]
    if not any(is_event(project.name) for project in kept):
        return []
    return [
        run_row(job.run_id, job.request.command, project.name, project)
        | {
            "started_at": result.started_at,
            "seconds": result.seconds,
            "status": "failed" if result.error else "ok",
            "message": result.error and str(result.error),
            "as_of": job.request.as_of,
        }
        for project in kept
        for result in [results[project.name]]
    ]


def _alert(
    settings: Settings, request: Request, errors: Mapping[str, FaultcurveError | None]
) -> None:
    if request.as_of or not any(project.notify for project in settings.projects.values()):
        return
    from faultcurve.pipeline.alerts import send_alerts

    # A run that asks no tracker shows neither that one has failed nor that it is back.
    outcomes = {
        name: error
        for name, error in errors.items()
        if not (error and name in request.added)
        if name in settings.projects
        if not (request.offline and settings.projects[name].source_is_tracker)
    }
    send_alerts(settings, outcomes)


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
        if not executor.cluster:  # drawn together, projects take a third of the CPU
            self._job = replace(self._job, undrawn=[])
        self._under_way = threading.Semaphore(self._workers + _MOST_SITES_AT_ONCE)
        self._computing_here = threading.Semaphore(self._processes.count)
        # Of the unfinished projects, in issues. None until a new project has been read.
        stored = loading.issue_counts(job.connection)
        self._sizes = {project.name: stored.get(project.name) for project in projects}

    def run(self) -> dict[str, ProjectResult]:
        results = self._run_tasks()
        if undrawn := [name for name in self._job.undrawn or () if not results[name].error]:
            from faultcurve.pipeline.render import store_parts

            with self._progress.task("Drawing"):
                store_parts(self._job.connection, undrawn)
        return results

    def _run_tasks(self) -> dict[str, ProjectResult]:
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
            with self._computing_here, one_blas_thread():
                yield Placement(self._processes.map)
        else:
            yield Placement(map, self._processes.send)
