"""The child of `serve` that starts each run as it falls due, one at a time."""

import asyncio
import logging
import sys
from uuid import UUID

from prefect.client.schemas.objects import FlowRun
from prefect.runner import Runner

from faultcurve.config import Settings, load_settings
from faultcurve.flows.backlog import run_again, runs_under_way
from faultcurve.flows.children import follow_parent
from faultcurve.flows.deployments import register

READY = "The deployments are registered."


class _Worker(Runner):
    def __init__(self) -> None:
        # Left unpaused, the schedule keeps runs for the nights on which we are away.
        super().__init__(limit=1, query_seconds=3, prefetch_seconds=0, pause_on_shutdown=False)
        self._deployments: list[UUID] = []

    async def work(self, settings: Settings) -> None:
        self._deployments = await register(self, settings)
        run_again(runs_under_way(self._deployments))
        print(READY, flush=True)
        await self.start()

    async def cancel_all(self) -> None:
        """What a stop interrupts is run again after the next start."""
        interrupted: list[FlowRun] = []
        try:
            interrupted = runs_under_way(self._deployments)
        finally:
            await super().cancel_all()
        run_again(interrupted)


if __name__ == "__main__":
    follow_parent()
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    try:
        asyncio.run(_Worker().work(load_settings(sys.argv[1])))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
