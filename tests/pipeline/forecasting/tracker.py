"""A simulated Jira project, and the command line run on it."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from faultcurve.config import load_settings
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import run_projects
from tests.payloads import jira, write_project
from tests.warehouses import start_warehouse

# 1.0 is released on a Wednesday, and 4.0 not at all.
RELEASES = {"1.0": date(2020, 3, 4), "2.0": date(2020, 7, 6), "3.0": date(2020, 11, 15)}
END = date(2021, 2, 3)
LAST_MONDAY = date(2021, 2, 1)
QUICK = 'fit = {models = ["goel-okumoto"], methods = ["mle"], chain_releases = 0}\n'


@dataclass(frozen=True)
class Bug:
    version: str | None
    created: date
    resolution: str | None = None
    resolved: date | None = None


def simulated_bugs():
    random = np.random.default_rng(0)
    bugs = [Bug(None, END)]
    for version, day in (RELEASES | {"4.0": date(2021, 1, 20), None: date(2020, 6, 1)}).items():
        for _ in range(90):
            created = day + timedelta(days=int(random.exponential(70)) - 40)
            resolution = random.choice(
                ["Fixed", "Won't Fix", "Duplicate", ""], p=[0.6, 0.1, 0.1, 0.2]
            )
            resolved = created + timedelta(days=int(random.exponential(40)))
            bugs.append(
                Bug(version, created, str(resolution) or None, resolved if resolution else None)
            )
    return cut_off(bugs, END + timedelta(days=1))


def weekly(version, counts):
    day = RELEASES[version]
    return [Bug(version, day + timedelta(weeks=n)) for n, c in enumerate(counts) for _ in range(c)]


def three_releases():
    """1.0 has died down, 2.0 keeps on, and 3.0 grows until the end of observation."""
    return [
        *weekly("1.0", [30, 21, 15, 10, 7, 5, 4, 2, 2, 1, 1]),
        *weekly("2.0", [3] * 31),
        *weekly("3.0", range(1, 13)),
        Bug("4.0", date(2021, 2, 2)),
    ]


def cut_off(bugs, day):
    """As an export made at the start of that day would have had them."""
    return [
        replace(bug, resolution=None, resolved=None)
        if bug.resolved and bug.resolved >= day
        else bug
        for bug in bugs
        if bug.created < day
    ]


def export(bugs, settings="", today=date.max):
    def named(version):
        is_out = RELEASES.get(version, date.max) < today
        return [(version, str(RELEASES[version]) if is_out else None)] if version else []

    issues = [
        jira(
            n,
            str(b.created),
            b.resolution,
            b.resolved and str(b.resolved),
            versions=named(b.version),
        )
        for n, b in enumerate(bugs)
    ]
    write_project(issues, QUICK + settings)
    file = Path("faultcurve.toml")
    file.write_text("workers = 1\n" + file.read_text())
    start_warehouse()


def run(cli, *arguments):
    finished = cli(*arguments)
    assert finished.code == 0, finished.err
    return finished


def model(as_of=None):
    """Every stage of `faultcurve run`, without its printout."""
    request = Request("run", as_of=as_of and date.fromisoformat(str(as_of)))
    run_projects(load_settings(), request).raise_for_failures()
