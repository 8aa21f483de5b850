"""The two flows. Prefect stores their parameters as plain text, so none may ever be a token."""

from contextvars import ContextVar
from datetime import date
from pathlib import Path
from typing import Any

from prefect import Flow, State
from prefect.states import Completed, Failed

from faultcurve.config import load_settings
from faultcurve.errors import FaultcurveError
from faultcurve.flows.backlog import skip_missed_nights
from faultcurve.flows.client import check_server, finish_sending, using_server
from faultcurve.flows.cluster import dask_cluster
from faultcurve.flows.summary import logging_to_prefect, publish_summary, quiet_prefect
from faultcurve.flows.tasks import TaskExecutor
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import RunResult, run_projects
from faultcurve.progress import SILENT, Progress

_progress: ContextVar[Progress] = ContextVar("progress", default=SILENT)


def run(
    settings: str,
    projects: list[str] | None = None,
    as_of: date | None = None,
    offline: bool = False,
    force: bool = False,
) -> State[Any]:
    """Sync, count, fit, forecast, publish and report."""
    if not (projects or as_of or offline):
        skip_missed_nights()
    return _carry_out(settings, Request("run", tuple(projects or ()), as_of, offline, force=force))


def release(settings: str, project: str, tag: str, released_on: date | None = None) -> State[Any]:
    """Run one project for a tag, and freeze a snapshot of its counts, fits and forecasts."""
    return _carry_out(settings, Request.for_tag(project, tag, released_on))


def _carry_out(file: str, request: Request) -> State[Any]:
    """The final state, whose data is the run's result, or the error that left it without one."""
    with logging_to_prefect():
        try:
            settings = load_settings(file)
            with dask_cluster(settings.dask_scheduler) as cluster:
                result = run_projects(
                    settings, request, _progress.get(), TaskExecutor(settings, cluster)
                )
        except FaultcurveError as error:
            return Failed(message=str(error), data=error)
    publish_summary(request, result)
    try:
        result.raise_for_failures()
    except FaultcurveError as error:
        return Failed(message=str(error), data=result)
    return Completed(data=result)


run_flow = Flow(run, name="faultcurve-run", retries=0, persist_result=False)
release_flow = Flow(
    release,
    name="faultcurve-release",
    flow_run_name="{project} {tag}",
    retries=0,
    persist_result=False,
)


def call_flow(api_url: str, file: Path, request: Request, progress: Progress) -> RunResult:
    """Run the request's flow in this process."""
    with quiet_prefect(), using_server(api_url):
        check_server(api_url)
        before = _progress.set(progress)
        try:
            state = _call(str(file), request)
        finally:
            _progress.reset(before)
            finish_sending()
        outcome = state.result(raise_on_failure=False)
        if isinstance(outcome, BaseException):
            raise outcome
        assert isinstance(outcome, RunResult)
        return outcome


def _call(file: str, request: Request) -> State[Any]:
    projects = list(request.projects)
    if request.tag:
        return release_flow(file, projects[0], request.tag, request.released_on, return_state=True)
    return run_flow(
        file, projects, request.as_of, request.offline, request.force, return_state=True
    )
