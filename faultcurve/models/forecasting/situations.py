"""What is known about a series on a Monday, as the predictors of its coming faults.

There are three kinds of series: a released version, a version without a date (unreleased, or on a
tracker that keeps no dates), and the whole project. Most predictors are shares of the project's
reports, so that what is learned on a small project carries over to a large one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from faultcurve.models.forecasting.ledger import HORIZONS, LIVE_WEEKS, Flags, Ints
from faultcurve.models.forecasting.local_curve import LocalCurve
from faultcurve.models.forecasting.panel import Panel
from faultcurve.models.forecasting.peers import Peers
from faultcurve.models.forecasting.regression import RIVAL, Sample
from faultcurve.models.series import Floats

Kind = Literal["released", "undated", "project"]

_FULL_WEIGHT_REPORTS = 20


@dataclass(frozen=True, eq=False)
class Situations:
    """A row per series and Monday. A sample's count is NaN until its horizon has ended."""

    version: Ints
    monday: Ints
    samples: dict[int, Sample]  # by horizon


def situations(panel: Panel, kind: Kind, weeks: int) -> Situations:
    """Every series of that kind at the origin, and the live ones over the weeks before it."""
    mondays = panel.mondays[1:][-weeks:]
    if kind == "project":
        return _project(panel, mondays)
    return (_released if kind == "released" else _undated)(_Versions(panel, mondays))


class _Versions:
    """Matrices with a row per version and a column per Monday."""

    def __init__(self, panel: Panel, mondays: Ints) -> None:
        self.panel, self.mondays = panel, mondays
        self.rates = {h: panel.rate(panel.reports[:-1], h, mondays) for h in (1.5, 4, 13)}
        self.scale = (self.rates[4] + self.rates[13]).sum(axis=0) / 2 + 0.1
        self.age = mondays - panel.released[:, None]
        self.is_out = self.age > 0
        # A version that no report names yet may be missing from a file, so it sways no other.
        self.is_seen = mondays > panel.first_report[:, None]
        self.quiet = panel.weeks_quiet[:, mondays]
        self.life = np.maximum(mondays - panel.first_report[:, None], 0)

    def rows(self, of_kind: Flags, is_sampled: Flags) -> tuple[Ints, Ints]:
        is_live = (self.quiet < LIVE_WEEKS) | (self.is_out & (self.age <= LIVE_WEEKS))
        has_reports = np.isfinite(self.panel.first_report)[:, None]
        is_now = self.mondays == self.panel.now
        version, column = np.nonzero(of_kind & (is_now | is_live & has_reports & is_sampled))
        return version, column

    def persistence(self) -> Floats:
        """How much of the versions' shares of the reports has tended to last half a year."""
        so_far, mondays = self.panel.reports_so_far[:-1], self.panel.mondays
        quarter = so_far - so_far[:, np.maximum(mondays - 13, 0)]
        share = quarter / np.maximum(quarter.sum(axis=0), 1)
        before = share[:, np.maximum(mondays - 26, 0)]
        fading = self.panel.fading(52, self.mondays)
        lasted = np.minimum(share, before).sum(axis=0) @ fading
        return np.asarray((lasted + 0.4 * 8) / (before.sum(axis=0) @ fading + 8))

    def shared_predictors(self, version: Ints, column: Ints, peers: Peers) -> dict[str, Floats]:
        scale = self.scale[column]
        return {
            "project_rate": np.log(scale),
            "persistence": np.log(self.persistence()[column] + 0.1),
            "share_4": np.log(self.rates[4][version, column] / scale + 0.02),
            "share_13": np.log(self.rates[13][version, column] / scale + 0.02),
            "standing_4": np.log(peers.standing(4, since_birth=True)),
            "standing_26": np.log(peers.standing(26, since_birth=True)),
            "standing_13": np.log(peers.standing(13, since_birth=False)),
            "weeks_reported": np.log1p(self.life[version, column]),
            "weeks_quiet": np.log1p(np.minimum(self.quiet[version, column], 2 * LIVE_WEEKS)),
            "is_patch": self.panel.lineage.is_patch[version].astype(float),
        }

    def situations(
        self, version: Ints, column: Ints, peers: Peers, known: dict[str, Floats], weight: Floats
    ) -> Situations:
        panel, monday = self.panel, self.mondays[column]
        size = (panel.reports_so_far[version, monday] + 1) / _FULL_WEIGHT_REPORTS
        scale = self.scale[column]

        def predictors(weeks: int) -> dict[str, Floats]:
            return known | {
                "peers_share": np.log(peers.coming_share(weeks) + 0.003),
                RIVAL: np.log((peers.coming_count(weeks) + 0.3) / (scale * weeks)),
            }

        weekly_faults = scale * panel.share_upheld(self.mondays)[column]
        weight = weight * np.minimum(size, 1) ** 2
        return _with_outcomes(
            panel.faults_so_far, version, monday, predictors, weekly_faults, weight
        )


def _released(versions: _Versions) -> Situations:
    panel, lineage = versions.panel, versions.panel.lineage
    born = np.floor(panel.released)
    whole_weeks = np.clip(versions.mondays - born[:, None], 0, 10_000)
    # A young release changes from week to week; later on, every third week says as much.
    version, column = versions.rows(versions.is_out, (whole_weeks < 5) | (whole_weeks % 3 == 1))
    peers = Peers.of(panel, born, version, versions.mondays, column, versions.scale)
    known = versions.shared_predictors(version, column, peers)

    successor = (panel.released > panel.released[:, None]) & ~lineage.lower
    out = (versions.is_out & versions.is_seen).astype(float)
    taken = successor @ (versions.rates[4] * out) / versions.scale
    unreleased = versions.rates[4] * ~versions.is_out / versions.scale
    earlier = panel.released < panel.released[:, None]
    age, weeks = versions.age[version, column], whole_weeks[version, column]
    youth = np.exp(-age / 6)
    known |= {
        "age": np.log1p(age),
        "youth": youth,
        # Reports from before the release say less about what follows than later ones do.
        "youth_by_share": youth * known["share_13"],
        "successors": np.log1p((successor @ out)[version, column]),
        "is_patched": np.minimum(((successor & lineage.same_line) @ out)[version, column], 1),
        "successors_share": taken[version, column],
        "next_patch_share": ((lineage.higher & lineage.same_line) @ unreleased)[version, column],
        "is_backport": np.minimum(((lineage.higher & earlier) @ out)[version, column], 1),
    }
    weight = (np.exp(-weeks / 26) + 0.05) * (1 + 2 / weeks) * np.where(weeks < 5, 1, 3)
    return versions.situations(version, column, peers, known, weight)


def _undated(versions: _Versions) -> Situations:
    panel, lineage = versions.panel, versions.panel.lineage
    version, column = versions.rows(~versions.is_out, (panel.now - versions.mondays) % 3 == 1)
    peers = Peers.of(panel, panel.first_report, version, versions.mondays, column, versions.scale)
    known = versions.shared_predictors(version, column, peers)

    successor = (panel.first_report > panel.first_report[:, None]) & ~lineage.lower
    out = (versions.is_out & versions.is_seen).astype(float)
    has_dates = np.minimum(out.sum(axis=0), 1)[column]
    is_overtaken = np.minimum((lineage.higher @ out)[version, column], 1)
    share = versions.rates[4] / versions.scale
    known |= {
        "share_1": np.log(versions.rates[1.5][version, column] / versions.scale[column] + 0.02),
        "youth": np.exp(-versions.life[version, column] / 13),
        "is_upcoming": has_dates * (1 - is_overtaken),
        "successors": np.log1p((successor @ versions.is_seen.astype(float))[version, column]),
        "successors_share": (successor @ share)[version, column],
        "lower_share": (lineage.lower @ share)[version, column],
    }
    return versions.situations(version, column, peers, known, np.ones(len(version)))


def _project(panel: Panel, mondays: Ints) -> Situations:
    weekly = panel.reports.sum(axis=0)
    rates = {h: panel.rate(weekly, h, mondays) + 0.02 for h in (1.5, 4, 13, 52)}
    scale = (rates[4] + rates[13]) / 2
    known = {f"rate_{int(h)}": np.log(rates[h] / scale) for h in (1.5, 13, 52)}
    known |= {"project_rate": np.log(scale), "youth": np.exp(-mondays / 26)}
    curve = LocalCurve.fit(weekly, mondays)
    return _with_outcomes(
        panel.faults_so_far.sum(axis=0, keepdims=True),
        np.zeros_like(mondays),
        mondays,
        lambda weeks: known | {RIVAL: np.log((curve.coming_count(weeks) + 0.3) / (scale * weeks))},
        scale * panel.share_upheld(mondays),
        np.ones(len(mondays)),
    )


def _with_outcomes(
    faults_so_far: Floats,
    row: Ints,
    monday: Ints,
    predictors: Callable[[int], dict[str, Floats]],
    weekly_faults: Floats,
    weight: Floats,
) -> Situations:
    unknown = np.pad(faults_so_far, ((0, 0), (0, max(HORIZONS))), constant_values=np.nan)
    samples = {
        weeks: Sample(
            predictors(weeks),
            exposure=weekly_faults * weeks,
            count=np.round(unknown[row, monday + weeks] - unknown[row, monday]),
            weight=weight,
        )
        for weeks in HORIZONS
    }
    return Situations(row, monday, samples)
