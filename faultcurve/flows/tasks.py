"""Each stage of each project as a Prefect task."""

from collections.abc import Callable
from typing import Any

from prefect import State, Task
from prefect.cache_policies import NO_CACHE

from faultcurve.config import Settings
from faultcurve.connectors.http.failures import Unavailable
from faultcurve.pipeline.job import Job, Spread, Stage
from faultcurve.pipeline.runner import Executor
from faultcurve.pipeline.sync import sync


class TaskExecutor(Executor):
    """Tasks run in the flow's own thread, as they share its transaction."""

    def __init__(self, cluster: Spread | None) -> None:
        self._cluster = cluster

    def stage(self, stage: Stage, job: Job) -> None:
        name = f"{stage.__name__} {job.project.name}"
        if stage is sync:
            _task("sync", name, lambda: _sync_afresh(job)).with_options(
                retries=job.settings.serve.sync_retries,
                retry_delay_seconds=job.settings.serve.sync_retry_seconds,
                retry_condition_fn=_may_pass,
            )()
        else:
            _task(stage.__name__, name, lambda: stage(job))()

    def step(self, name: str, action: Callable[[], object]) -> None:
        _task(name, name, action)()

    def spread(self, settings: Settings) -> Spread:
        return self._cluster or super().spread(settings)


def _task(name: str, run_name: str, action: Callable[[], object]) -> Task[[], None]:
    # With no arguments and no result, a task gives Prefect nothing to hash, copy or store.
    def act() -> None:
        action()

    return Task(
        act,
        name=name,
        task_run_name=lambda: run_name,  # text would be taken for a template
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )


def _sync_afresh(job: Job) -> None:
    """Sync is a project's first stage, so a retry can begin the transaction again."""
    job.connection.rollback()
    job.connection.begin()
    sync(job)


def _may_pass(_task: object, _run: object, state: State[Any]) -> bool:
    """A refused token or a bad query would only be refused again."""
    return isinstance(state.data, Unavailable)
