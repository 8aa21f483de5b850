"""Learns the pooled knowledge from projects' whole histories."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, xlog1py, xlogy

from faultcurve.models.forecasting.backlog import (
    Hazards,
    RandomEffect,
    RandomEffects,
    exits_by_age,
    hastened,
)
from faultcurve.models.forecasting.forecast import Kind, Pooled, Regressions, features, regime
from faultcurve.models.forecasting.ledger import HORIZONS, LIVE_WEEKS, Ledger, OutcomeCode, Panel
from faultcurve.models.forecasting.regression import Regression, Sample
from faultcurve.models.series import Floats

# Chosen as the penalties in `forecast` were. Releases have the most rows for what they tell.
_PENALTIES = {
    "released": 4000,
    "undated": 1000,
    "project": 1000,
    "early days": 200,
    "early days of a window": 10000,
}
_LEAST_TRIALS = 3
_FOREVER = 10**6
_NORMAL = np.linspace(-4, 4, 81)


class TrainingData:
    """One project's finished cases."""

    def __init__(self, ledger: Ledger, variants: Sequence[Ledger] = ()) -> None:
        """`variants` are the same project under other counting rules, which other teams use.

        Each is also taken as a tracker would show it that keeps no release dates.
        """
        sources: list[tuple[Ledger, list[Kind]]] = [(ledger, ["project"])]
        for each in (ledger, *variants):
            if each.split == "window":
                sources.append((each, ["early days of a window"]))
                continue
            sources.append((each, ["released", "undated", "early days"]))
            sources.append((replace(each, released=np.full(len(each.names), np.inf)), ["undated"]))
        self.ledger = ledger
        self.samples: dict[tuple[Kind, str, int], list[Sample]] = {}  # by kind, regime, horizon
        for variant, kinds in sources:
            panel = Panel(variant)
            for kind in kinds:
                for weeks, sample in features(panel, kind, _FOREVER).samples.items():
                    if (finished := ~np.isnan(sample.count)).any():
                        # A large project counts for more than a small one, but not in proportion.
                        balance = np.sqrt(1000 / sample.weight[finished].sum())
                        weight = balance if variant is ledger else balance / 2
                        key = kind, regime(variant, kind), weeks
                        self.samples.setdefault(key, []).append(sample.only(finished, weight))


def train(projects: Sequence[TrainingData]) -> Pooled:
    inflow: Regressions = defaultdict(dict)
    for key in sorted({key for project in projects for key in project.samples}):
        samples = [sample for project in projects for sample in project.samples.get(key, [])]
        kind, name, weeks = key
        inflow[name][weeks] = Regression.fit(Sample.joined(samples), _PENALTIES[kind])
    timed = [project.ledger for project in projects if project.ledger.has_fix_times]
    # Where a source does not say why issues were closed, all of them pass for fixes.
    ledgers = [each for each in timed if OutcomeCode.REJECTED in each.outcome] or timed
    hazards = np.exp(np.mean([np.log(_lifetime_hazards(ledger)) for ledger in ledgers], axis=0))
    return Pooled(
        dict(inflow),
        tuple(map(tuple, hazards.tolist())),
        version_effects=_effects(ledgers, hazards, whole_project=False),
        project_effects=_effects(ledgers, hazards, whole_project=True),
    )


def _lifetime_hazards(ledger: Ledger) -> Floats:
    exits, at_risk = exits_by_age(ledger, ledger.belongs_to(None), _FOREVER)
    return (exits + 0.5) / (at_risk + 200)  # no band is left at zero


def _effects(ledgers: Sequence[Ledger], hazards: Floats, *, whole_project: bool) -> RandomEffects:
    """The median project's: one whose backlog was closed by a bot or an import sways nothing."""
    by_project = (np.array([*_trials(ledger, hazards, whole_project)]) for ledger in ledgers)
    fitted = [
        [astuple(_effect(*trials[:, outcome].T)) for outcome in range(3)]
        for trials in by_project
        if len(trials) >= _LEAST_TRIALS
    ]
    return RandomEffects(*(RandomEffect(*pair) for pair in np.median(fitted, axis=0).tolist()))


def _trials(ledger: Ledger, pooled: Floats, whole_project: bool) -> Iterator[list[list[float]]]:
    """By past backlog and outcome: the faults at risk, the chance expected, how many met it."""
    weeks = HORIZONS[-1]
    for origin in range(ledger.reported.min() + LIVE_WEEKS, -weeks, weeks):
        hazards = Hazards.estimate(_as_of(ledger, origin), pooled, whole_project=whole_project)
        was_open = (ledger.reported < origin) & (ledger.closed >= origin)
        recent = (ledger.reported < origin) & (ledger.reported >= origin - weeks)
        versions = np.unique(ledger.version[recent & (ledger.version >= 0)]).tolist()
        for version in [None] if whole_project else versions:
            chosen = was_open & (whole_project or ledger.version == version)
            if chosen.sum() < 5:
                continue
            expected = hazards.of_open(origin - ledger.reported[chosen])
            outcomes, soon = ledger.outcome[chosen], ledger.closed[chosen] < origin + weeks
            fixed, dismissed = (
                np.sum(soon & (outcomes == f)) for f in (OutcomeCode.FIXED, OutcomeCode.DISMISSED)
            )
            upheld = np.sum(outcomes != OutcomeCode.REJECTED)
            yield [
                [upheld, expected.fixed[-1], fixed],
                [upheld - fixed, expected.dismissed[-1] / (1 - expected.fixed[-1]), dismissed],
                [len(outcomes), 1 - expected.upheld, len(outcomes) - upheld],
            ]


def _as_of(ledger: Ledger, origin: int) -> Ledger:
    known = ledger.only(ledger.reported < origin)
    closed = np.minimum(known.closed - origin, 0)
    outcome = np.where(closed < 0, known.outcome, OutcomeCode.OPEN)
    return replace(known, day=known.day - 7 * origin, closed=closed, outcome=outcome)


def _effect(at_risk: Floats, chance: Floats, events: Floats) -> RandomEffect:
    """By maximum likelihood, the counts being binomial once the factor is given."""

    def misfit(point: Floats) -> float:
        chances = hastened(chance[:, None], RandomEffect(*point).factor(_NORMAL)).clip(
            1e-12, 1 - 1e-12
        )
        loglik = xlogy(events[:, None], chances) + xlog1py((at_risk - events)[:, None], -chances)
        return -float(logsumexp(loglik - _NORMAL**2 / 2, axis=1).mean())

    return RandomEffect(*minimize(misfit, [0, 0.5], bounds=[(-3, 3), (0.05, 3)]).x.tolist())
