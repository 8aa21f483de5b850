"""The nightly and the per-tag deployment, and asking for a run of the latter."""

import asyncio
import hashlib
import re
from itertools import count

from prefect import get_client
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule

from faultcurve import __version__
from faultcurve.config import Settings
from faultcurve.errors import InputError
from faultcurve.flows.client import ServerError, using_server
from faultcurve.flows.definitions import release_flow, run_flow
from faultcurve.flows.missed_runs import requeue_interrupted
from faultcurve.flows.polling import snapshot_tags

_MOST_RUNS_PER_TAG = 3
_ANSWER_SECONDS = 7  # GitHub waits 10 for a webhook


def nightly_schedule(settings: Settings) -> Schedule:
    cron, zone = settings.serve.cron, settings.serve.timezone
    try:
        CronSchedule(cron=cron, timezone=zone)
    except ValueError:
        raise InputError(
            f"Mend {settings.file}: serve.cron is {cron!r}. Give minute, hour, day, month and "
            'weekday, such as "0 2 * * *".'
        ) from None
    return Cron(cron, timezone=zone)


async def register(settings: Settings) -> list[Runner]:
    """A runner for each deployment, so that a tag never waits behind the nightly run."""
    runners = []
    for flow, name, schedule in (
        (run_flow, _name("nightly", settings), nightly_schedule(settings)),
        (release_flow, _name("release", settings), None),
    ):
        # Left unpaused, the schedule keeps runs for the nights on which we are away.
        runner = Runner(limit=1, query_seconds=3, prefetch_seconds=0, pause_on_shutdown=False)
        runners.append(runner)
        await runner.aadd_flow(
            flow,
            name=name,
            schedule=schedule,
            parameters={"settings": str(settings.file.absolute())},
            version=__version__,
        )
    return runners


def requeue(api_url: str, settings: Settings) -> None:
    with using_server(api_url):
        requeue_interrupted([_name(kind, settings) for kind in ("nightly", "release")])


def queue_release(
    api_url: str, settings: Settings, project: str, tag: str, *, insist: bool = False
) -> bool:
    """Queue a run for the tag, unless one is queued, running or done. False once it is given up.

    To `insist` is to try however many have, and again if the tag's snapshot has been deleted.
    """

    async def queue() -> bool:
        async with get_client() as client:
            deployment = await client.read_deployment_by_name(
                f"{release_flow.name}/{_name('release', settings)}"
            )
            for attempt in count() if insist else range(_MOST_RUNS_PER_TAG):
                run = await client.create_flow_run_from_deployment(
                    deployment.id,
                    parameters={"project": project, "tag": tag},
                    # A key that has been used gives its run again. Keys are shared by a flow.
                    idempotency_key=f"{deployment.id} {project}@{tag} {attempt}",
                )
                if not run.state or not run.state.is_final():
                    return True
                if run.state.is_completed() and (
                    not insist or tag in snapshot_tags(settings, project)
                ):
                    return True
        return False

    with using_server(api_url):
        try:
            return asyncio.run(asyncio.wait_for(queue(), _ANSWER_SECONDS))
        except TimeoutError:
            raise ServerError("The Prefect server did not answer in time.") from None
        except ObjectNotFound:
            raise ServerError("The per-tag deployment is gone. Start `serve` again.") from None


def _name(kind: str, settings: Settings) -> str:
    """Sets this warehouse's deployments apart from others on the same server."""
    file = settings.file.resolve()
    folder = re.sub(r"[^\w-]+", "-", file.parent.name)
    name = settings.serve.name or f"{folder}-{hashlib.sha256(bytes(file)).hexdigest()[:6]}"
    return f"{kind}-{name}"
