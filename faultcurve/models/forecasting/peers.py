"""The curve that a project's earlier versions followed: their share of its reports, by age."""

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
_GUESS_WEIGHT = 2  # in releases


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

        own, everyone = by_age(panel.reports[peer, end]), by_age(total[end])
        weight = _GUESS_WEIGHT * scale
        either = (own.sum(0) + weight * _FIRST_GUESS[:, None]) / (everyone.sum(0) + weight)
        share = (own + weight * either) / (everyone + weight)
        monday = mondays[column]
        ages = np.clip(monday - born[version], 0, _OLDEST).astype(int) - _AGES[0]
        running = np.pad(share.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        return cls(panel, version, monday, ages, column, running)

    def coming_share(self, weeks: int) -> Floats:
        """The mean share that earlier versions had in the weeks after this age."""
        return self._share(self.age, self.age + weeks) / weeks

    def standing(self, weeks: int, *, since_birth: bool) -> Floats:
        """The version's reports in its last weeks, over what the curve would have given it."""
        earliest = np.minimum(1 - _AGES[0], self.age) if since_birth else 0
        start = np.maximum(self.age - weeks, earliest)
        span = self.age - start
        before = np.maximum(self.monday - span, 0)
        so_far = self.panel.reports_so_far
        total = so_far[:-1].sum(axis=0)
        own = so_far[self.version, self.monday] - so_far[self.version, before]
        weekly_total = (total[self.monday] - total[before]) / np.maximum(span, 1)
        return np.asarray((own + 2) / (self._share(start, self.age) * weekly_total + 2))

    def _share(self, start: Ints, end: Ints) -> Floats:
        kind = self.panel.lineage.is_patch[self.version].astype(int)
        running = self.running_share
        return np.asarray(running[kind, end, self.column] - running[kind, start, self.column])
