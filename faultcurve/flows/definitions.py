"""The two flows and their tasks. Prefect stores parameters as plain text: never a token."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import replace
from datetime import date
from typing import Any, TypeVar

from prefect import Flow, State, Task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, Failed

from faultcurve.config import Settings, load_settings
from faultcurve.connectors.http.failures import Unavailable
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.flows.client import check_server, finish_sending, using_server
from faultcurve.flows.cluster import dask_cluster
from faultcurve.flows.missed_runs import skip_missed_nights
from faultcurve.flows.run_log import logging_to_prefect, publish_summary, quiet_prefect
from faultcurve.flows.server import SERVED_SETTINGS
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import (
    Cluster,
    Executor,
    RunResult,
    alerting_of_failure,
    run_projects,
)
from faultcurve.progress import SILENT, Progress

T = TypeVar("T")


class TaskExecutor(Executor):
    """Each project is a task, in the thread that the runner gives it; so are publish and report."""

    def __init__(self, settings: Settings, cluster: Cluster | None) -> None:
        self.cluster = cluster
        self._serving = settings.serve

    def call(self, kind: str, name: str, step: Callable[[], T]) -> T:
        results: list[T] = []

        # With no arguments and no result, a task gives Prefect nothing to hash, copy or store.
        def act() -> None:
            results.append(step())

        Task(
            act,
            name=kind,
            task_run_name=lambda: name,  # text would be taken for a template
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=self._serving.sync_retries,
            retry_delay_seconds=self._serving.sync_retry_seconds,
            retry_condition_fn=_may_pass,
        )()
        return results[0]


def _may_pass(_task: object, _run: object, state: State[Any]) -> bool:
    """A refused token or a bad query would only be refused again."""
    return isinstance(state.data, Unavailable)


# What a caller in this process adds to a flow's parameters: its bars, and its `Request.added`.
_caller: ContextVar[tuple[Progress, tuple[str, ...]]] = ContextVar("caller", default=(SILENT, ()))


def run(
    settings: str,
    projects: list[str] | None = None,
    as_of: date | None = None,
    offline: bool = False,
    force: bool = False,
) -> State[Any]:
    """Sync, count, fit, forecast, publish and report."""
    if not (projects or as_of or offline) and _is_allowed(settings):
        skip_missed_nights()
    return _carry_out(settings, Request("run", tuple(projects or ()), as_of, offline, force=force))


def release(settings: str, project: str, tag: str, released_on: date | None = None) -> State[Any]:
    """Run one project for a tag, and freeze a snapshot of its counts, fits and forecasts."""
    return _carry_out(settings, Request.for_tag(project, tag, released_on))


def _carry_out(file: str, request: Request) -> State[Any]:
    """The final state, whose data is the run's result, or the error that left it without one."""
    with logging_to_prefect():
        try:
            if not _is_allowed(file):
                raise InputError("This deployment runs only the settings file that it serves.")
            settings, (progress, added) = load_settings(file), _caller.get()
            request = replace(request, added=added)
            with ExitStack() as stack:
                with alerting_of_failure(settings, request):
                    cluster = stack.enter_context(dask_cluster(settings.dask_scheduler))
                result = run_projects(settings, request, progress, TaskExecutor(settings, cluster))
        except FaultcurveError as error:
            return Failed(message=str(error), data=error)
    publish_summary(request, result)
    try:
        result.raise_for_failures()
    except FaultcurveError as error:
        return Failed(message=str(error), data=result)
    return Completed(data=result)


def _is_allowed(file: str) -> bool:
    """Whoever can ask for a served run must not choose where the service's tokens are sent.

    The text is compared, as a link could be turned elsewhere once it had been checked.
    """
    return file == os.environ.get(SERVED_SETTINGS, file)


run_flow = Flow(run, name="faultcurve-run", retries=0, persist_result=False)
release_flow = Flow(
    release,
    name="faultcurve-release",
    flow_run_name="{project} {tag}",
    retries=0,
    persist_result=False,
)


def call_flow(api_url: str, settings: Settings, request: Request, progress: Progress) -> RunResult:
    """Run the request's flow in this process."""
    with quiet_prefect(), using_server(api_url):
        with alerting_of_failure(settings, request):
            check_server(api_url)
        before = _caller.set((progress, request.added))
        try:
            state = _call(str(settings.file), request)
        finally:
            _caller.reset(before)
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
