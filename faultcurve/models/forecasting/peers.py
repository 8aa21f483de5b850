"""The curve that a project's earlier versions followed: their reports by age, in number and
as a share of the project's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultcurve.models.forecasting.ledger import Ints
from faultcurve.models.forecasting.panel import Panel
from faultcurve.models.series import Floats

_AGES = np.arange(-8, 130)
_OLDEST = 92  # older versions are read at this age, which leaves room for any horizon
_HALF_LIFE = 78
# Until a project has releases of its own: a share that halves in about six weeks, with a long tail.
_FIRST_GUESS = 0.2 / (1 + np.maximum(_AGES, 0) / 8) ** 1.3
# In releases. Counts are judged on their own record, so they can afford to lean on less.
_SHARE_GUESS_WEIGHT = 2
_COUNT_GUESS_WEIGHT = 0.1
_STANDING_PRIOR = 10  # the reports after which a version's own level weighs as much as its peers'


@dataclass(frozen=True, eq=False)
class Peers:
    """For some rows, each a version on a Monday, the curve as it was known on that Monday.

    Every week of every version counts, so a release informs the curve from its first week on,
    long before any horizon of its own has ended. Patches have a curve of their own.
    """

    panel: Panel
    version: Ints
    monday: Ints
    age: Ints  # as an index into _AGES
    column: Ints
    running_share: Floats  # [is_patch, age, column], summed over the younger ages
    running_count: Floats

    @classmethod
    def of(
        cls, panel: Panel, born: Floats, version: Ints, mondays: Ints, column: Ints, scale: Floats
    ) -> Self:
        """`born` is the week from which each version's age is counted, and `scale` the
        project's weekly reports on each of the `mondays`."""
        total = panel.reports[:-1].sum(axis=0)
        ends = born[:, None] + _AGES + 1
        known = (ends >= 1) & (ends <= panel.now) & np.isfinite(panel.first_report)[:, None]
        peer, age = np.nonzero(known)
        end = ends[known].astype(int)
        cells = (panel.lineage.is_patch[peer] * len(_AGES) + age) * (panel.now + 1) + end
        fading = panel.fading(_HALF_LIFE, mondays)

        def by_age(counts: Floats) -> Floats:
            weekly = np.bincount(cells, counts, 2 * len(_AGES) * (panel.now + 1))
            return np.reshape(weekly.reshape(2 * len(_AGES), -1) @ fading, (2, len(_AGES), -1))

        own, guess = by_age(panel.reports[peer, end]), _FIRST_GUESS[:, None]
        share = _running_ratio(own, by_age(total[end]), guess, _SHARE_GUESS_WEIGHT * scale)
        count = _running_ratio(own, by_age(np.ones(len(end))), guess * scale, _COUNT_GUESS_WEIGHT)
        monday = mondays[column]
        ages = np.clip(monday - born[version], 0, _OLDEST).astype(int) - _AGES[0]
        return cls(panel, version, monday, ages, column, share, count)

    def coming_share(self, weeks: int) -> Floats:
        """The mean share that earlier versions had in the weeks after this age."""
        return self._between(self.running_share, self.age, self.age + weeks) / weeks

    def coming_count(self, weeks: int) -> Floats:
        """Their reports in those weeks, scaled by how this version has compared with them."""
        start, own = self._lately(26, since_birth=True)
        usual = self._between(self.running_count, start, self.age)
        level = (own + _STANDING_PRIOR) / (usual + _STANDING_PRIOR)
        return np.asarray(level * self._between(self.running_count, self.age, self.age + weeks))

    def standing(self, weeks: int, *, since_birth: bool) -> Floats:
        """The version's reports in its last weeks, over what their share would have given it."""
        start, own = self._lately(weeks, since_birth=since_birth)
        span = self.age - start
        total = self.panel.reports_so_far[:-1].sum(axis=0)
        weekly = (total[self.monday] - total[np.maximum(self.monday - span, 0)]) / span.clip(1)
        usual = self._between(self.running_share, start, self.age) * weekly
        return np.asarray((own + 2) / (usual + 2))

    def _lately(self, weeks: int, *, since_birth: bool) -> tuple[Ints, Floats]:
        """The age at which those last weeks began, and the version's reports in them."""
        earliest = np.minimum(1 - _AGES[0], self.age) if since_birth else 0
        start = np.maximum(self.age - weeks, earliest)
        before = np.maximum(self.monday - (self.age - start), 0)
        so_far = self.panel.reports_so_far
        return start, so_far[self.version, self.monday] - so_far[self.version, before]

    def _between(self, running: Floats, start: Ints, end: Ints) -> Floats:
        kind = self.panel.lineage.is_patch[self.version].astype(int)
        return np.asarray(running[kind, end, self.column] - running[kind, start, self.column])


def _running_ratio(own: Floats, base: Floats, guess: Floats, weight: Floats | float) -> Floats:
    """Each kind of version leans on both kinds together, and they on the guess."""
    either = (own.sum(axis=0) + weight * guess) / (base.sum(axis=0) + weight)
    ratio = (own + weight * either) / (base + weight)
    return np.pad(ratio.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
