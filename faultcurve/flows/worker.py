"""The child of `serve` that starts each run as it falls due, one at a time."""

import asyncio
import logging
import sys
from contextlib import redirect_stdout

from prefect.runner import Runner

from faultcurve.config import Settings, load_settings
from faultcurve.flows.children import follow_parent
from faultcurve.flows.deployments import register
from faultcurve.flows.summary import without_traceback

READY = "The deployments are registered."


async def work(settings: Settings) -> None:
    # Left unpaused, the schedule keeps runs for the nights on which we are away.
    runner = Runner(limit=1, query_seconds=3, prefetch_seconds=0, pause_on_shutdown=False)
    await register(runner, settings)
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    for handler in logging.getLogger().handlers:
        handler.addFilter(without_traceback)
    print(READY, flush=True)
    with redirect_stdout(None):  # where the runner prints tracebacks when it loses the server
        await runner.start()


if __name__ == "__main__":
    # A run is safe to kill at any point, whereas Prefect takes up to a minute to cancel one.
    follow_parent(gently=False)
    try:
        asyncio.run(work(load_settings(sys.argv[1])))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
