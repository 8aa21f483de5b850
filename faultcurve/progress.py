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


class Stoppable(Progress):
    """Ends the work of other threads at their next sign of progress."""

    def __init__(self, shown: Progress) -> None:
        self._shown = shown
        self._is_stopped = False

    def stop(self) -> None:
        self._is_stopped = True

    def check(self) -> None:
        if self._is_stopped:
            raise KeyboardInterrupt

    @contextmanager
    def task(self, description: str, total: int | None = None) -> Iterator[Task]:
        check = self.check
        with self._shown.task(description, total) as shown:

            class Checked(Task):
                def advance(self, steps: int = 1, *, total: int | None = None) -> None:
                    check()
                    shown.advance(steps, total=total)

            yield Checked()

    def wait(self, seconds: float, reason: str) -> None:
        self._shown.wait(seconds, reason)
        self.check()


SILENT = Progress()
