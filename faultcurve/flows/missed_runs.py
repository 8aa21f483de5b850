"""Runs that a stop, a crash or a sleeping machine has left behind."""

from datetime import UTC, datetime

from prefect import State, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.runtime import deployment
from prefect.states import Cancelled, Crashed, Scheduled

# A run that itself brings the machine down must not be started for ever.
_MOST_STARTS = 3


def skip_missed_nights() -> None:
    """In a nightly run: it syncs from the last sync onward, so it stands for every overdue one."""
    if not deployment.id:
        return
    overdue = _runs_in(
        "SCHEDULED",
        deployment_id={"any_": [deployment.id]},
        next_scheduled_start_time={"before_": datetime.now(UTC)},
    )
    with get_client(sync_client=True) as client:
        while missed := [
            run for run in client.read_flow_runs(flow_run_filter=overdue) if run.auto_scheduled
        ]:
            for run in missed:
                state: State[None] = Cancelled(
                    name="Skipped", message="One run caught up for all missed nights."
                )
                client.set_flow_run_state(run.id, state, force=True)


def requeue_interrupted(deployments: list[str]) -> None:
    """While these deployments have no worker, a run of theirs that seems under way is not."""
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"name": {"any_": deployments}}),
            flow_run_filter=_runs_in("PENDING", "RUNNING"),
        ):
            state: State[None] = (
                Scheduled(message="Interrupted, and queued again.")
                if run.run_count < _MOST_STARTS
                else Crashed(message=f"Interrupted {run.run_count} times.")
            )
            client.set_flow_run_state(run.id, state, force=True)


def _runs_in(*states: str, **conditions: object) -> FlowRunFilter:
    return FlowRunFilter.model_validate({"state": {"type": {"any_": states}}} | conditions)
