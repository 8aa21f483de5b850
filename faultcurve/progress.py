"""How long work reports its progress. Warnings go to the `faultcurve` logger instead."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


class Task:
    """One piece of long work. This base shows nothing."""

    def advance(self, steps: int = 1, *, total: int | None = None) -> None:
        """Record finished steps, and the total once it is known."""


class Progress:
    """Shows nothing but waits; the command line subclasses it to draw bars."""

    @contextmanager
    def task(self, description: str, total: int | None = None) -> Iterator[Task]:
        yield Task()

    def wait(self, seconds: float, reason: str) -> None:
        """Sleep, saying why and for how long."""
        log.warning("%s: waiting %.0f s", reason, seconds)
        time.sleep(seconds)


SILENT = Progress()
