"""The child of `serve` that starts each run as it falls due."""

import asyncio
import logging
import sys
from contextlib import redirect_stdout

from faultcurve.config import Settings, load_settings
from faultcurve.flows.children import follow_parent
from faultcurve.process import take_over

READY = "The deployments are registered."


async def work(settings: Settings) -> None:
    from faultcurve.flows.deployments import register
    from faultcurve.flows.run_log import without_traceback

    runners = await register(settings)
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    for handler in logging.getLogger().handlers:
        handler.addFilter(without_traceback)
    print(READY, flush=True)
    with redirect_stdout(None):  # where the runner prints tracebacks when it loses the server
        started = [asyncio.create_task(runner.start()) for runner in runners]
        (stopped, *_), _ = await asyncio.wait(started, return_when=asyncio.FIRST_COMPLETED)
        stopped.result()


# The second is this module's name in the process of each run. Both import Prefect afterwards.
if __name__ in ("__main__", "__mp_main__"):
    take_over()
if __name__ == "__main__":
    # A run is safe to kill at any point, whereas Prefect takes up to a minute to cancel one.
    follow_parent(gently=False)
    try:
        asyncio.run(work(load_settings(sys.argv[1])))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
