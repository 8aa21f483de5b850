"""Runs that a stop, a crash or a sleeping machine has left behind."""

from collections.abc import Iterable
from datetime import UTC, datetime
from uuid import UUID

from prefect import State, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import deployment
from prefect.states import Cancelled, Crashed, Scheduled

# A run that itself brings the machine down must not be started for ever.
_MOST_STARTS = 3


def skip_missed_nights() -> None:
    """In a nightly run: it syncs from the last sync onward, so it stands for every overdue one."""
    if not deployment.id:
        return
    overdue = {
        "deployment_id": {"any_": [deployment.id]},
        "state": {"type": {"any_": ["SCHEDULED"]}},
        "next_scheduled_start_time": {"before_": datetime.now(UTC)},
    }
    with get_client(sync_client=True) as client:
        while missed := [run for run in _flow_runs(overdue) if run.auto_scheduled]:
            for run in missed:
                state: State[None] = Cancelled(
                    name="Skipped", message="One run caught up for all missed nights."
                )
                client.set_flow_run_state(run.id, state, force=True)


def runs_under_way(deployments: Iterable[UUID]) -> list[FlowRun]:
    return _flow_runs(
        {
            "deployment_id": {"any_": list(deployments)},
            "state": {"type": {"any_": ["PENDING", "RUNNING"]}},
        }
    )


def run_again(interrupted: Iterable[FlowRun]) -> None:
    with get_client(sync_client=True) as client:
        for run in interrupted:
            state: State[None] = (
                Scheduled(message="Interrupted, and queued again.")
                if run.run_count < _MOST_STARTS
                else Crashed(message=f"Interrupted {run.run_count} times.")
            )
            client.set_flow_run_state(run.id, state, force=True)


def _flow_runs(conditions: object) -> list[FlowRun]:
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(conditions))
