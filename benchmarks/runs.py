"""Whole commands as a user starts them: a first run, an unchanged rerun, and start-up."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.data import shared_data

PROJECTS = {"zookeeper": ([], 15), "timob": (["--include", "^Release "], 60)}


def seconds(folder: str, *arguments: str | Path) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "faultcurve", *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    if (data := shared_data()) is None:
        return
    for name, (options, target) in PROJECTS.items():
        with tempfile.TemporaryDirectory() as folder:
            seconds(folder, "add", data / "jira" / f"{name}.jsonl.gz", *options)
            first, again = seconds(folder, "run"), seconds(folder, "run")
            print(
                f"{name}: first run {first:.1f} s (target {target}); "
                f"unchanged rerun {again:.1f} s, {again / first:.2f} of the first (target 0.20)"
            )
            for arguments in (["--help"], ["sql", "SELECT count(*) FROM faults"]):
                best = min(seconds(folder, *arguments) for _ in range(5))
                print(f"  {arguments[0]}: {best:.2f} s, best of 5 (target 0.7)")


if __name__ == "__main__":
    main()
