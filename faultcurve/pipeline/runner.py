"""Takes projects through their stages and publishes the result."""

import logging
import secrets
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import duckdb

from faultcurve import __version__
from faultcurve.config import Project, Settings
from faultcurve.connectors.files.release_dates import given_releases
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.pipeline.job import Job, Request, Spread, Stage, project_folder
from faultcurve.pipeline.parallel import local_spread
from faultcurve.pipeline.retention import forget_old_history
from faultcurve.pipeline.stages import STAGES
from faultcurve.progress import SILENT, Progress
from faultcurve.warehouse import rows
from faultcurve.warehouse.draft import Draft, open_draft

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ProjectResult:
    project: str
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


class Executor:
    """Runs each step in this process. A flow overrides this to make each step a task."""

    def stage(self, stage: Stage, job: Job) -> None:
        stage(job)

    def step(self, name: str, action: Callable[[], object]) -> None:
        """A step that belongs to the whole run: publish or report."""
        action()

    def spread(self, settings: Settings) -> Spread:
        return local_spread(settings.workers)


def run_projects(
    settings: Settings,
    request: Request,
    *,
    progress: Progress = SILENT,
    executor: Executor | None = None,
    report: Callable[[Settings], object] | None = None,
) -> RunResult:
    """Run each project, publish, then report. One project's failure does not stop the others."""
    executor = executor or Executor()
    projects = chosen_projects(settings, request)
    with open_draft(settings.warehouse) as draft:
        run_id = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"
        spread = executor.spread(settings)
        results = tuple(
            _run_project(
                Job(draft.connection, settings, project, request, run_id, progress, spread),
                executor,
            )
            for project in projects
        )
        # Bad input alone is no event in the project's history: the warehouse stays untouched.
        if not all(isinstance(result.error, InputError) for result in results):
            executor.step("publish", lambda: _publish(draft, settings, results))
            if report:
                executor.step("report", lambda: report(settings))
    return RunResult(run_id, results)


def chosen_projects(settings: Settings, request: Request) -> list[Project]:
    chosen = {project.name: project for project in map(settings.project, request.projects)}
    if not (projects := list((chosen or settings.projects).values())):
        raise InputError(
            f"There are no projects in {settings.file}. Give a tracker's address or an export: "
            "`faultcurve run SOURCE`."
        )
    return projects


def _run_project(job: Job, executor: Executor) -> ProjectResult:
    started_at, clock = datetime.now(UTC), time.monotonic()
    error = _attempt(job, executor)
    result = ProjectResult(job.project.name, time.monotonic() - clock, error)
    record = {
        "run_id": job.run_id,
        "project": result.project,
        "command": job.request.command,
        "started_at": started_at,
        "seconds": result.seconds,
        "status": "failed" if error else "ok",
        "message": error and str(error),
        "as_of": job.request.as_of,
        "faultcurve_version": __version__,
        "settings": job.project.model_dump_json(),
    }
    rows.insert(job.connection, "internal.runs", [record])
    return result


def _attempt(job: Job, executor: Executor) -> FaultcurveError | None:
    """All of the project's stages, or none of them."""
    job.connection.begin()
    try:
        job = replace(job, given_releases=given_releases(job.project))
        for stage in STAGES[job.request.command]:
            executor.stage(stage, job)
    except FaultcurveError as error:
        job.connection.rollback()
        return error
    except (OSError, duckdb.OperationalError, duckdb.FatalException):
        raise  # the disk or the draft is in trouble, which no other project would escape
    except Exception as error:
        job.connection.rollback()
        log.debug("Unexpected failure in %s", job.project.name, exc_info=True)
        return FaultcurveError(
            f"faultcurve failed unexpectedly ({type(error).__name__}: {error}). "
            "Set FAULTCURVE_DEBUG=1 to see where."
        )
    job.connection.commit()
    return None


def _publish(draft: Draft, settings: Settings, results: tuple[ProjectResult, ...]) -> None:
    forget_old_history(draft.connection, settings.retention_days)
    draft.publish()
    for result in results:
        if result.error is None:
            shutil.rmtree(project_folder(settings, result.project), ignore_errors=True)
