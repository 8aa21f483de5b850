"""Child processes that never outlive their parent, even one that is killed outright.

The parent holds the child's standard input open. When it closes, for whatever reason, the child
stops itself. Run as a program, this makes such a child of the module that it is given.
"""

import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO

from faultcurve.process import take_over

_GRACE_SECONDS = 15


@contextmanager
def child_process(
    module: str, *arguments: str, variables: Mapping[str, str], output: IO[bytes] | int
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a module that calls `follow_parent`. On leaving, it and all that it started are gone."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=subprocess.STDOUT,
        env={**os.environ, **variables},
        # Out of reach of Ctrl-C, so that the parent decides the order in which children stop.
        start_new_session=True,
    )
    try:
        yield process
    finally:
        assert process.stdin
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        _kill_with_descendants(process.pid)
        process.wait()


def follow_parent(*, gently: bool) -> None:
    """In the child: end once the parent lets go, `gently` by SIGTERM first."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(lifeline, 1)
        if gently:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(_GRACE_SECONDS)
        _kill_with_descendants(os.getpid())

    threading.Thread(target=watch, daemon=True).start()


def _kill_with_descendants(pid: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


if __name__ == "__main__":
    take_over()
    follow_parent(gently=True)
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
