"""Each stage of each project as a Prefect task."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import State, Task
from prefect.cache_policies import NO_CACHE

from faultcurve.config import Settings
from faultcurve.connectors.http.failures import Unavailable
from faultcurve.pipeline.runner import Cluster, Executor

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
