"""Where a tracker's history is cut for the chain, and whose faults each window holds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from faultcurve.models.series import Floats
from faultcurve.pipeline.counted import Counted, Faults
from faultcurve.versions import is_prerelease, version_number

WEEK_SECONDS = 7 * 86400
_SHORTEST_WINDOW = 6 * WEEK_SECONDS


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


def chain_terms(project: Counted, end: float, least_faults: int) -> list[Term]:
    """Cut at feature releases, or at patches where that leaves no chain."""
    releases = {
        each["version"]: each["released_at"].timestamp()
        for each in project.versions
        if each["is_release"] and not (each["is_backport"] or is_prerelease(each["version"]))
        if each["released_at"] and each["released_at"].timestamp() < end
    }
    for line_of in (_feature_line, _patch_line):
        terms = _joined(_by_line(releases, project.faults, line_of, end), least_faults)
        if len(terms) > 1:
            break
    return terms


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
    for named in sorted(filter(None, faults)):
        times[line_of(named)].append(faults[named])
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
