"""Where a tracker's history is cut for the chain, and whose faults each window holds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.models.series import Floats
from faultcurve.versions import is_prerelease, version_number

WEEK_SECONDS = 7 * 86400
_SHORTEST_WINDOW = 6 * WEEK_SECONDS

# By version, in epoch seconds: a row of detections, in order, and one of fixes with NaN for none.
Faults = Mapping[str | None, Floats]


@dataclass(frozen=True)
class Term:
    """A release's time as the newest. Times are in epoch seconds."""

    releases: tuple[str, ...]  # the first opens the window
    opens: float
    closes: float
    faults: Floats  # all that name one of its lines

    @property
    def own(self) -> Floats:
        """Those of its faults that were reported in the window."""
        return self.faults[:, (self.opens <= self.faults[0]) & (self.faults[0] < self.closes)]

    def __add__(self, later: "Term") -> "Term":
        faults = np.hstack([self.faults, later.faults])
        return Term(self.releases + later.releases, self.opens, later.closes, faults)


def chain_terms(
    connection: DuckDBPyConnection, project: Project, end: float, faults: Faults
) -> list[Term]:
    """Cut at feature releases, or at patches where that leaves no chain."""
    dated = connection.execute(
        "SELECT version, epoch(released_at) AS at FROM internal.versions "
        'WHERE project = ? AND is_release AND NOT is_backport AND "at" < ? ORDER BY position',
        [project.name, end],
    )
    releases = {version: at for version, at in dated.fetchall() if not is_prerelease(version)}
    for line_of in (_feature_line, _patch_line):
        terms = _joined(_by_line(releases, faults, line_of, end), project.fit.min_faults)
        if len(terms) > 1:
            break
    return terms


def read_faults(connection: DuckDBPyConnection, project: str) -> Faults:
    """A fix with no time of its own is dated by its closing, as in the weekly counts."""
    found: dict[str, Any] = connection.execute(
        """
        SELECT version, list(epoch(detected_at)) AS detected,
            list(CASE WHEN outcome = 'fixed' THEN epoch(closed_at) ELSE 'nan' END) AS corrected
        FROM faults WHERE project = ? GROUP BY version ORDER BY version
        """,
        [project],
    ).fetchnumpy()
    times = map(np.array, zip(found["detected"], found["corrected"], strict=True))
    return {
        version: own[:, np.lexsort(own[::-1])]
        for version, own in zip(found["version"].tolist(), times, strict=True)
    }


def _feature_line(version: str) -> Hashable:
    number = version_number(version)
    return (*number, 0)[:2] if number else version


def _patch_line(version: str) -> Hashable:
    number = version_number(version)
    return (*number, 0, 0, 0)[:4] if number else version


def _by_line(
    releases: Mapping[str, float],
    faults: Faults,
    line_of: Callable[[str], Hashable],
    end: float,
) -> list[Term]:
    """A line's term runs from its first release to the next line's."""
    names = defaultdict(list)
    times: defaultdict[Hashable, list[Floats]] = defaultdict(lambda: [np.empty((2, 0))])
    for version in releases:
        names[line_of(version)].append(version)
    for named, own in faults.items():
        if named is not None:
            times[line_of(named)].append(own)
    edges = [*(releases[first] for first, *_ in names.values()), end]
    return [
        Term(tuple(names[line]), opens, closes, np.hstack(times[line]))
        for line, opens, closes in zip(names, edges, edges[1:], strict=False)
    ]


def _joined(terms: Sequence[Term], least_faults: int) -> list[Term]:
    """A short term takes in the next. Quiet ones add up, or else join the one before."""

    def stands_alone(term: Term) -> bool:
        return term.closes - term.opens >= _SHORTEST_WINDOW and term.own.shape[1] >= least_faults

    whole: list[Term] = []
    waiting: Term | None = None
    for term in terms:
        # Named after a quiet release, a busy one's window would seem to speed up.
        if waiting and stands_alone(term) and waiting.closes - waiting.opens >= _SHORTEST_WINDOW:
            whole[-1:] = [before + waiting for before in whole[-1:]]
            waiting = None
        waiting = waiting + term if waiting else term
        if stands_alone(waiting):
            whole.append(waiting)
            waiting = None
    if waiting and whole:
        whole[-1] += waiting
    return whole
