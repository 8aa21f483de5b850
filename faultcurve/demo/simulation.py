"""A simulated Jira history. Nothing in it is real.

Each version's reports trickle in before its release, peak after it and die away. Fixes have a
long tail, and some reports are duplicates, mistakes or feature requests, so that every filter
has something to remove. The newest release is a bad one, most of all in one component.
"""

import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

_START = datetime(2022, 1, 3, tzinfo=UTC)
_OBSERVED_WEEKS = 181.4
# Name, week of release, and reports over its life. The last is still planned at the end.
_VERSIONS = (
    ("1.0", 16.2, 120),
    ("1.1", 41.3, 95),
    ("1.2", 68.2, 105),
    ("2.0", 96.4, 210),
    ("2.1", 122.3, 130),
    ("2.2", 148.2, 115),
    ("3.0", 174.3, 230),
    ("3.1", 184.2, 110),
)
_RESOLUTIONS = {"Fixed": 70, "Duplicate": 9, "Cannot Reproduce": 6, "Won't Fix": 6, None: 9}
_TYPES = {"Bug": 88, "Improvement": 12}
_PRIORITIES = {"Blocker": 4, "Critical": 11, "Major": 55, "Minor": 30}
_COMPONENTS = {"Editor": 30, "Sync": 20, "Search": 20, "Accounts": 15, "Installer": 15}
_WEAK_SPOT = {"3.0": {"Sync": 70}}
_SYMPTOMS = ("crashes on start", "loses a change", "hangs when offline", "shows stale data")


def simulated_issues(seed: int = 1) -> list[dict[str, Any]]:
    """Issues as Jira's REST API gives them, oldest first."""
    chance = random.Random(seed)
    reports = sorted(_reports(chance), key=lambda report: report[0])
    return [_issue(chance, n, week, version) for n, (week, version) in enumerate(reports, 1)]


def _reports(chance: random.Random) -> Iterator[tuple[float, dict[str, Any]]]:
    for number, (name, released, reports) in enumerate(_VERSIONS, 1):
        version = {
            "id": str(number),
            "name": name,
            "released": released < _OBSERVED_WEEKS,
            "releaseDate": f"{_START + timedelta(weeks=released):%Y-%m-%d}",
        }
        for _ in range(reports):
            is_early = chance.random() < 0.3
            age = -chance.expovariate(1 / 6) if is_early else chance.gammavariate(1.2, 10)
            if 0 <= released + age < _OBSERVED_WEEKS:
                yield released + age, version


def _issue(
    chance: random.Random, number: int, week: float, version: dict[str, Any]
) -> dict[str, Any]:
    closed = week + chance.lognormvariate(0.6, 1.3)
    resolution = _one_of(chance, _RESOLUTIONS)
    component = _one_of(chance, _COMPONENTS | _WEAK_SPOT.get(version["name"], {}))
    if closed >= _OBSERVED_WEEKS:
        resolution = None
    status, category = ("Closed", "done") if resolution else ("Open", "new")
    return {
        "id": str(10_000 + number),
        "key": f"SIM-{number}",
        "fields": {
            "summary": f"Simulated: {component} {chance.choice(_SYMPTOMS)}",
            "issuetype": {"name": _one_of(chance, _TYPES)},
            "priority": {"name": _one_of(chance, _PRIORITIES)},
            "components": [{"name": component}],
            "status": {"name": status, "statusCategory": {"key": category}},
            "resolution": resolution and {"name": resolution},
            "created": _timestamp(week),
            "updated": _timestamp(closed if resolution else week),
            "resolutiondate": resolution and _timestamp(closed),
            "versions": [version] if chance.random() < 0.93 else [],
            "fixVersions": [],
        },
    }


def _one_of(chance: random.Random, weights: dict[Any, int]) -> Any:
    return chance.choices(list(weights), list(weights.values()))[0]


def _timestamp(week: float) -> str:
    return f"{_START + timedelta(weeks=week):%Y-%m-%dT%H:%M:%S}.000+0000"
