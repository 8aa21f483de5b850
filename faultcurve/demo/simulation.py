"""A simulated Jira history. Nothing in it is real.

Each version's reports trickle in before its release, peak after it and die away. Fixes have a
long tail, and some reports are duplicates, mistakes or feature requests, so that every filter
has something to remove.
"""

import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

_START = datetime(2022, 1, 3, tzinfo=UTC)
_OBSERVED_WEEKS = 181.4
# Name, week of release, and reports over its life. The last has not shipped by the end.
_VERSIONS = (
    ("1.0", 16.2, 120),
    ("1.1", 41.3, 95),
    ("1.2", 68.2, 105),
    ("2.0", 96.4, 210),
    ("2.1", 122.3, 130),
    ("2.2", 148.2, 115),
    ("3.0", 174.3, 190),
    ("3.1", 190.0, 110),
)
_RESOLUTIONS = {"Fixed": 70, "Duplicate": 9, "Cannot Reproduce": 6, "Won't Fix": 6, None: 9}
_TYPES = {"Bug": 88, "Improvement": 12}


def simulated_issues(seed: int = 1) -> list[dict[str, Any]]:
    """Issues as Jira's REST API gives them, oldest first."""
    chance = random.Random(seed)
    reports = sorted(_reports(chance), key=lambda report: report[0])
    return [_issue(chance, n, week, version) for n, (week, version) in enumerate(reports, 1)]


def _reports(chance: random.Random) -> Iterator[tuple[float, dict[str, Any]]]:
    for number, (name, released, reports) in enumerate(_VERSIONS, 1):
        version = {"id": str(number), "name": name, "released": released < _OBSERVED_WEEKS}
        if version["released"]:
            version["releaseDate"] = f"{_START + timedelta(weeks=released):%Y-%m-%d}"
        for _ in range(reports):
            is_early = chance.random() < 0.3
            age = -chance.expovariate(1 / 6) if is_early else chance.gammavariate(1.2, 10)
            if 0 <= released + age < _OBSERVED_WEEKS:
                yield released + age, version


def _issue(
    chance: random.Random, number: int, week: float, version: dict[str, Any]
) -> dict[str, Any]:
    closed = week + chance.lognormvariate(0.6, 1.3)
    (resolution,) = chance.choices(list(_RESOLUTIONS), list(_RESOLUTIONS.values()))
    if closed >= _OBSERVED_WEEKS:
        resolution = None
    status, category = ("Closed", "done") if resolution else ("Open", "new")
    return {
        "id": str(10_000 + number),
        "key": f"SIM-{number}",
        "fields": {
            "summary": f"Simulated issue {number}",
            "issuetype": {"name": chance.choices(list(_TYPES), list(_TYPES.values()))[0]},
            "status": {"name": status, "statusCategory": {"key": category}},
            "resolution": resolution and {"name": resolution},
            "created": _timestamp(week),
            "updated": _timestamp(closed if resolution else week),
            "resolutiondate": resolution and _timestamp(closed),
            "versions": [version] if chance.random() < 0.93 else [],
            "fixVersions": [],
        },
    }


def _timestamp(week: float) -> str:
    return f"{_START + timedelta(weeks=week):%Y-%m-%dT%H:%M:%S}.000+0000"
