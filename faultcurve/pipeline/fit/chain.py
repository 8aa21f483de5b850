"""Where a tracker's history is cut for the chain, and whose faults each window holds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.models.series import Floats
from faultcurve.versions import is_prerelease, version_number

WEEK_SECONDS = 7 * 86400
_SHORTEST_WINDOW = 6 * WEEK_SECONDS


@dataclass(frozen=True)
class Term:
    """A release's time as the newest. Times are in epoch seconds."""

    releases: tuple[str, ...]  # the first opens the window
    opens: float
    closes: float
    # All that name one of its lines: a row of detections, and one of fixes with NaN for none.
    faults: Floats

    @property
    def own(self) -> Floats:
        """Those of its faults that were reported in the window."""
        return self.faults[:, (self.opens <= self.faults[0]) & (self.faults[0] < self.closes)]

    def __add__(self, later: "Term") -> "Term":
        faults = np.hstack([self.faults, later.faults])
        return Term(self.releases + later.releases, self.opens, later.closes, faults)


def chain_terms(connection: DuckDBPyConnection, project: Project, end: float) -> list[Term]:
    """Cut at feature releases, or at patches where that leaves no chain."""
    dated = connection.execute(
        "SELECT version, epoch(released_at) AS at FROM internal.versions "
        'WHERE project = ? AND is_release AND NOT is_backport AND "at" < ? ORDER BY position',
        [project.name, end],
    )
    releases = {version: at for version, at in dated.fetchall() if not is_prerelease(version)}
    faults = _faults_by_version(connection, project.name)
    for line_of in (_feature_line, _patch_line):
        terms = _joined(_by_line(releases, faults, line_of, end), project.fit.min_faults)
        if len(terms) > 1:
            break
    return terms


def _faults_by_version(connection: DuckDBPyConnection, project: str) -> dict[str, Floats]:
    named = "FROM faults WHERE project = ? AND version IS NOT NULL"
    query = f"SELECT version, count(*) {named} GROUP BY version ORDER BY version"
    sizes = dict(connection.execute(query, [project]).fetchall())
    query = f"""
        SELECT epoch(detected_at) AS detected, coalesce(epoch(corrected_at), 'nan') AS corrected
        {named} ORDER BY version, detected, corrected
    """
    times = np.array(list(connection.execute(query, [project]).fetchnumpy().values()))
    return dict(
        zip(sizes, np.split(times, np.cumsum([*sizes.values()], dtype=int), 1), strict=False)
    )


def _feature_line(version: str) -> Hashable:
    number = version_number(version)
    return (*number, 0)[:2] if number else version


def _patch_line(version: str) -> Hashable:
    number = version_number(version)
    return (*number, 0, 0, 0)[:4] if number else version


def _by_line(
    releases: Mapping[str, float],
    faults: Mapping[str, Floats],
    line_of: Callable[[str], Hashable],
    end: float,
) -> list[Term]:
    """A line's term runs from its first release to the next line's."""
    names = defaultdict(list)
    times: defaultdict[Hashable, list[Floats]] = defaultdict(lambda: [np.empty((2, 0))])
    for version in releases:
        names[line_of(version)].append(version)
    for version, own in faults.items():
        times[line_of(version)].append(own)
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
