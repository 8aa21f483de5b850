"""Loading and counting a million simulated Jira issues, beside DuckDB reading the same file."""

import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import msgspec

SIZES = (100_000, 1_000_000)
_START = datetime(2010, 1, 4, tzinfo=UTC)
_DAYS, _VERSIONS = 15 * 365, 60
_RESOLUTIONS = ["Fixed"] * 12 + [None] * 4 + ["Duplicate", "Duplicate", "Won't Fix", "Invalid"]
# Timed from inside, so that starting Python counts against faultcurve alone.
_PLAIN_READ = """
import sys, time, duckdb
connection = duckdb.connect()
wall, cpu = time.perf_counter(), time.process_time()
connection.execute("SET enable_progress_bar = false")
connection.execute("CREATE TABLE issues AS FROM read_json(?)", [sys.argv[1]])
print(time.perf_counter() - wall, time.process_time() - cpu)
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_mb: float
    output: str


def main() -> None:
    costs = [_race(size) for size in SIZES]
    print(
        f"{SIZES[1] // SIZES[0]} times the issues took {costs[1].wall / costs[0].wall:.1f} times "
        f"as long, and {costs[1].cpu / costs[0].cpu:.1f} times the CPU"
    )


def _race(size: int) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_simulated_issues(folder / "big.jsonl", size)
        wall, cpu = map(float, _measure(folder, "-c", _PLAIN_READ, "big.jsonl").output.split())
        _measure(folder, "-m", "faultcurve", "add", "big.jsonl")
        ours = _measure(folder, "-m", "faultcurve", "sync")
        with duckdb.connect(folder / "faultcurve.duckdb", read_only=True) as warehouse:
            (stored,) = warehouse.execute("SELECT count(*) FROM issues").fetchall()[0]
    if stored != size:
        raise RuntimeError(f"{stored:,} of {size:,} issues were stored")
    print(
        f"{size:>9,} simulated issues: sync {ours.wall:.1f} s ({ours.cpu:.1f} s CPU), "
        f"peak {ours.peak_mb:,.0f} MB; DuckDB's read {wall:.1f} s ({cpu:.1f} s CPU); "
        f"ratio {ours.wall / wall:.1f} ({ours.cpu / cpu:.1f} in CPU)"
    )
    return ours


def _measure(folder: Path, *arguments: str) -> Cost:
    """The CPU time includes the process's children; the peak is that of the largest of them."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        wall = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise RuntimeError(text)
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(wall, usage.ru_utime + usage.ru_stime, peak, text)


def write_simulated_issues(path: Path, size: int) -> None:
    """Issues with the fields and about the size of those in the real Jira histories."""
    rng = random.Random(0)
    versions = [
        {
            "id": str(12_300_000 + n),
            "name": f"{1 + n // 10}.{n % 10}.0",
            "archived": False,
            "released": True,
            "releaseDate": f"{_START + timedelta(days=n * _DAYS // _VERSIONS):%Y-%m-%d}",
        }
        for n in range(_VERSIONS)
    ]
    with path.open("wb") as stream:
        for n in range(size):
            current = n * _VERSIONS // size
            issue = _issue(rng, n, _DAYS * n / size, versions[max(0, current - 3) : current + 2])
            stream.write(msgspec.json.encode(issue) + b"\n")


def _issue(rng: random.Random, n: int, day: float, versions: list[dict]) -> dict:
    def stamp(days: float) -> str:
        return (_START + timedelta(days=days)).isoformat(timespec="milliseconds")[:-6] + "+0000"

    resolution = rng.choice(_RESOLUTIONS)
    resolved = day + rng.expovariate(1 / 40)
    category = {"id": 3, "key": "done", "name": "Done"}
    status = {"id": "6", "name": "Closed", "statusCategory": category}
    if resolution is None:
        category = {"id": 2, "key": "new", "name": "To Do"}
        status = {"id": "1", "name": "Open", "statusCategory": category}
    link = {
        "type": {"name": "Duplicate", "inward": "is duplicated by", "outward": "duplicates"},
        "outwardIssue": {"id": str(10_000_000 + n // 2), "key": f"SIM-{n // 2 + 1}"},
    }
    fields = {
        "project": {"id": "10000", "key": "SIM"},
        "issuetype": {"id": "1", "name": "Bug" if n % 5 else "Task", "subtask": False},
        "status": status,
        "resolution": resolution and {"id": "1", "name": resolution},
        "priority": {"id": "3", "name": rng.choice(["Major", "Major", "Minor", "Critical"])},
        "created": stamp(day),
        "updated": stamp(resolved + rng.expovariate(1 / 100)),
        "resolutiondate": resolution and stamp(resolved),
        "versions": rng.sample(versions, rng.choice([0, 1, 1, 2])),
        "fixVersions": versions[-1:] if resolution == "Fixed" else [],
        "components": [{"id": "1", "name": f"part-{rng.randrange(20)}"}] * rng.randrange(2),
        "issuelinks": [link] if resolution == "Duplicate" else [],
    }
    return {"id": str(10_000_000 + n), "key": f"SIM-{n + 1}", "fields": fields}


if __name__ == "__main__":
    main()
