"""The faults said to remain, against those that were later reported, on real histories.

First each version's range, at cuts half a year apart with two years to follow. Its constants are
chosen again without each family of projects. Then the chain of releases.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from benchmarks.data import shared_data
from benchmarks.histories import FAMILIES, NEVER_TRAINED_ON, TRAINING, counted
from faultcurve.models.correction.fit import fit_windows
from faultcurve.models.forecasting.forecast import Pooled, inflow_kind, predict
from faultcurve.models.forecasting.ledger import LIVE_WEEKS
from faultcurve.models.forecasting.verdict import LEAST_INTERVALS, judge
from faultcurve.models.remaining import Predictor, Remaining, beside_forecast, predict_remaining
from faultcurve.pipeline.count import Rules
from faultcurve.pipeline.counted import Counted
from faultcurve.pipeline.fit.chain import WEEK_SECONDS, chain_terms
from faultcurve.pipeline.fit.series import first_week, gather_series
from faultcurve.pipeline.history import History
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight

_FOLLOW_WEEKS, _STEP_WEEKS = 104, 26
_CANDIDATES = [Predictor(*each) for each in product((1, 2), (30, 100), (1e-5, 1e-4))]
_FAMILY = {name: family for family, names in FAMILIES.items() for name in names} | {
    "xamarin-android": "Xamarin",
    "eclipse-jdt": "Eclipse",
    "eclipse-cdt": "Eclipse",
}
_FEW_CASES = 50


@dataclass(frozen=True)
class Case:
    """A version with a falling trend, as it was known at a cut."""

    family: str
    counts: np.ndarray
    is_window: bool
    forecast: Remaining | None  # None unless it had a report in the last year
    later: np.ndarray  # the weeks from the cut to each later report


def main() -> None:
    if (data := shared_data()) is None:
        return
    cases, releases = [], []
    for name in [*TRAINING, *NEVER_TRAINED_ON, "xamarin-android"]:
        with counted(data, name, split=None) as job:
            cases += _cases(job)
            releases += _chain_releases(job)
    _report_ranges(cases)
    _report_chains(releases)


def _cases(job: Job) -> Iterator[Case]:
    last, family = Counted.of(job).origin, _FAMILY.get(job.project.name, job.project.name)
    ((first,),) = job.connection.execute("SELECT min(week_start) FROM weekly_counts").fetchall()
    ago = range(_FOLLOW_WEEKS, (last - first) // WEEK - _STEP_WEEKS, _STEP_WEEKS)
    history = History(Rules.prepare(job))
    today = history.on(last)
    for weeks in ago:
        then, falling = history.on(last - weeks * WEEK), {}
        for name in then.names:
            reported = then.reported[then.faults_of(name)]
            if len(reported) >= job.project.fit.min_faults and inflow_kind(then, name):
                counts = np.bincount(reported - reported.min(), minlength=-reported.min())
                counts = counts[first_week(counts) :].astype(float)
                if len(counts) >= LEAST_INTERVALS and judge(counts, _t(counts)).trend == "falling":
                    falling[name] = counts
        live = [name for name, counts in falling.items() if counts[-LIVE_WEEKS:].any()]
        forecasts = {
            each.version: Remaining(each.lower, each.median, each.upper)
            for each in (predict(then, Pooled.shipped(), live) if live else ())
            if (each.metric, each.horizon_weeks) == ("detected", 26)
        }
        for name, counts in falling.items():
            later = today.reported[today.including([name]).faults_of(name)] + weeks
            yield Case(
                family, counts, then.split == "window", forecasts.get(name), later[later >= 0]
            )


def _t(counts: np.ndarray) -> np.ndarray:
    return np.arange(1.0, len(counts) + 1)


def _ranges(predictor: Predictor, cases: Sequence[Case]) -> np.ndarray:
    """A row for each case, of NaN where no range is shown."""
    found = (
        beside_forecast(predictor(c.counts, _t(c.counts)), c.forecast, is_window=c.is_window)
        for c in cases
    )
    return np.array([each or [np.nan] * 3 for each in found])


def _report_ranges(cases: Sequence[Case]) -> None:
    families = np.array([case.family for case in cases])
    kinds = {
        "all": np.ones(len(cases), bool),
        "live": np.array([case.forecast is not None for case in cases]),
        "active": np.array([case.counts[-13:].sum() >= 3 for case in cases]),
    }
    later = np.array([len(case.later) for case in cases])
    in_two_years = np.array([(case.later < _FOLLOW_WEEKS).sum() for case in cases])
    ranges = {predictor: _ranges(predictor, cases) for predictor in _CANDIDATES}

    def held(found: np.ndarray, among: np.ndarray, actual: np.ndarray = later) -> float:
        holds = (found[:, 0] <= actual) & (actual <= found[:, 2])
        return holds[among & ~np.isnan(found[:, 0])].mean()

    def choose(among: np.ndarray) -> Predictor:
        """The narrowest that holds 95% of the time, for each kind of version."""

        def rank(predictor: Predictor) -> tuple[float, float]:
            found = ranges[predictor]
            shortfall = 0.95 - min(held(found, among & kind) for kind in kinds.values())
            return max(shortfall, 0), np.nanmean(np.diff(np.log1p(found[among, ::2])))

        return min(ranges, key=rank)

    left_out = np.empty((len(cases), 3))
    for family in set(families):
        left_out[families == family] = ranges[choose(families != family)][families == family]
    print(f"Chosen on all: {choose(kinds['all'])}\nShipped:       {predict_remaining}")
    groups = kinds | {
        f: families == f for f in sorted(set(families)) if sum(families == f) > _FEW_CASES
    }
    shipped = _ranges(predict_remaining, cases)
    print("cases       falling  shown  held  left out  in two years  too low  median width")
    for name, among in groups.items():
        shown = among & ~np.isnan(shipped[:, 0])
        print(
            f"{name:12}{among.sum():7}{shown.sum():7}{held(shipped, among):6.1%}"
            f"{held(left_out, among):10.1%}{held(shipped, among, in_two_years):14.1%}"
            f"{(later > shipped[:, 2])[shown].mean():9.1%}"
            f"{np.median(np.diff(shipped[shown, ::2])):14.0f}"
        )


def _chain_releases(job: Job) -> Iterator[dict]:
    """Those of a default run's chain, with the faults later reported against their lines."""
    for series in gather_series(job):
        if series.scope == "chain":
            project = Counted.of(job)
            end, split = midnight(project.origin).timestamp(), project.split
            terms = chain_terms(project, end, job.project.fit.min_faults)[-len(series.windows) :]
            fit = fit_windows(series, "mle", "exponential", all_fixed=False)
            ranges = fit.intervals()
            for number, (release, term) in enumerate(zip(fit.releases, terms, strict=True), 1):
                can_tell = split != "window" and end - term.closes >= _FOLLOW_WEEKS * WEEK_SECONDS
                is_bounded = np.isfinite(ranges.get(f"a_{number}", [np.inf])[-1])
                yield {
                    "project": job.project.name,
                    "is_split": is_bounded and release.new_faults is not None,
                    "is_borrowed": release.rests_on_neighbours,
                    "left": (release.total_faults or np.nan) - term.own.shape[1],
                    "later": (term.faults[0] >= term.closes).sum() if can_tell else np.nan,
                }


def _report_chains(releases: Sequence[dict]) -> None:
    columns = defaultdict(list)
    for release in releases:
        for name, value in release.items():
            columns[name].append(value)
    split, borrowed = np.array(columns["is_split"]), np.array(columns["is_borrowed"])
    print(
        f"\n{len(releases)} releases in {len(set(columns['project']))} chains: {split.mean():.1%} "
        f"have a bounded total, split into new and inherited; {borrowed.mean():.1%} rest mostly "
        "on their neighbours."
    )
    left, later = np.array(columns["left"]), np.array(columns["later"])
    for name, among in (("all", split), ("on their own counts", split & ~borrowed)):
        among = among & ~np.isnan(later)
        ratios = np.quantile((left[among] + 1) / (later[among] + 1), [0.25, 0.5, 0.75])
        print(
            f"Of those with two years to follow, {name} ({among.sum()}): {left[among].sum():,.0f} "
            f"left and {later[among].sum():,.0f} later reported; more were left than reported in "
            f"{(left > later)[among].mean():.0%}; quartiles of the ratio {ratios.round(1)}"
        )


if __name__ == "__main__":
    main()
