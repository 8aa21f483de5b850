"""Many small simulated projects in one run: on more workers, unchanged, and on a Dask cluster."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from faultcurve.demo.simulation import simulated_issues
from tests.flows.processes import environment
from tests.trackers import Jira

_CLUSTER = """if True:
    import sys, distributed
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        print(cluster.scheduler_address, *(w.pid for w in cluster.workers.values()), flush=True)
        sys.stdin.read()
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu: float  # of the command and all that it started
    own_cpu: float  # of the command's own process
    megabytes: float  # the most that they held together


def run(folder: Path) -> Cost:
    started, before, peak, own = time.perf_counter(), os.times(), 0, 0.0
    process = psutil.Popen(
        [sys.executable, "-m", "faultcurve", "run"],
        cwd=folder,
        env=environment(folder),
        stdout=subprocess.DEVNULL,
        stderr=(folder / "log").open("w"),
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            own = sum(process.cpu_times()[:2])
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    assert process.returncode == 0, (folder / "log").read_text()
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return Cost(time.perf_counter() - started, cpu, own, peak / 2**20)


@contextmanager
def projects(count: int, settings: str, size: int = 300, address: str = "") -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        folder, lines = Path(name), [settings]
        for n in range(count):
            if not address:
                issues = (json.dumps(issue) for issue in simulated_issues(n)[:size])
                (folder / f"{n}.jsonl").write_text("\n".join(issues))
            lines.append(f'projects.p{n}.source = "{address or f"{n}.jsonl"}"')
        (folder / "faultcurve.toml").write_text("\n".join(lines))
        yield folder


def workers() -> None:
    seconds = []
    for count in (1, 2):
        with projects(20, f"workers = {count}") as folder:
            seconds.append(run(folder).seconds)
    print(
        f"20 projects: {seconds[0]:.1f} s on one worker, {seconds[1]:.1f} s on two: "
        f"{seconds[0] / seconds[1]:.2f} times as fast"
    )


def scale() -> None:
    for count in (30, 300):
        with projects(count, "workers = 2", size=80) as folder:
            for name, cost in (("first run", run(folder)), ("unchanged", run(folder))):
                print(
                    f"{count} projects, {name}: {cost.cpu / count:.3f} CPU s and "
                    f"{cost.seconds / count:.3f} s each; at most {cost.megabytes:,.0f} MB in all"
                )
            size = (folder / "faultcurve.duckdb").stat().st_size
            print(f"  The warehouse has {size / 2**20:.0f} MB.")


def trackers() -> None:
    """The difference between 25 projects and 5 leaves out start-up."""
    idle = []
    with Jira(simulated_issues()[:80]) as tracker:
        for count in (5, 25):
            with projects(count, "workers = 2", address=tracker.address) as folder:
                run(folder)
                idle.append(run(folder).cpu)
    print(f"An unchanged project on a stand-in Jira: {(idle[1] - idle[0]) / 20:.3f} CPU s")


def dask() -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _CLUSTER], **pipes) as cluster:
        address, *pids = cluster.stdout.readline().split()

        def workers_cpu() -> float:
            return sum(sum(psutil.Process(int(pid)).cpu_times()[:2]) for pid in pids)

        with projects(100, f'dask_scheduler = "{address}"') as folder:
            before = workers_cpu()
            cost = run(folder)
            theirs = workers_cpu() - before
        cluster.communicate()
    print(
        f"100 projects on Dask: the workers took {theirs:.0f} CPU s and the run's own process "
        f"{cost.own_cpu:.0f} ({theirs / (theirs + cost.own_cpu):.0%}); with the Prefect server "
        f"and the file readers that it started, {cost.cpu:.0f} ({theirs / (theirs + cost.cpu):.0%})"
    )


def main() -> None:
    for part in (workers, scale, trackers, dask):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


if __name__ == "__main__":
    main()
