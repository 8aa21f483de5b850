"""How well forecasts and outlooks do on real projects, each family left out of its own training."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.data import shared_data
from benchmarks.histories import (
    BY_WINDOW,
    FAMILIES,
    NEVER_TRAINED_ON,
    SIX,
    TRAINING,
    counted,
    training_data_of,
)
from faultcurve.models.forecasting.forecast import Pooled
from faultcurve.models.forecasting.training import train
from faultcurve.pipeline.backtest import LEAST_FAULTS, backtest
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.outlook import outlook

Cases = tuple[pd.DataFrame, pd.DataFrame]  # of weekly forecasts, and of outlooks
_GROUPS = (
    dict.fromkeys(TRAINING, "eight more with versions")
    | dict.fromkeys(SIX, "the six")
    | dict.fromkeys(BY_WINDOW, "ten by window")
)


def main() -> None:
    if (data := shared_data()) is None:
        return
    training = {}
    for name in TRAINING:
        with counted(data, name) as job:
            training[name] = training_data_of(job)
    found = [cases_of(data, name, None) for name in NEVER_TRAINED_ON]
    for family in FAMILIES.values():
        pooled = train([training[other] for other in TRAINING if other not in family])
        found += [cases_of(data, name, pooled, with_curves=name in SIX) for name in family]
        if "neovim-forms" in family:
            stated = cases_of(data, "neovim-forms", pooled, split="reported")
            found.append(tuple(each.assign(project="neovim, reported") for each in stated))
    report(found)


def cases_of(data: Path, name: str, pooled: Pooled | None, *, with_curves=False, **rules) -> Cases:
    with counted(data, name, **rules) as job:
        backtest(job if with_curves else replace(job, request=Request("run")), pooled)
        outlook(job, pooled)
        weekly = job.connection.execute("FROM internal.backtests WHERE actual IS NOT NULL").df()
        return weekly, job.connection.execute("FROM outlook_backtests").df()


def report(found: list[Cases]) -> None:
    weekly, outlooks = (pd.concat(each, ignore_index=True) for each in zip(*found, strict=True))
    _print_weekly(_scored(weekly))
    _print_outlooks(_scored(outlooks))


def _scored(cases: pd.DataFrame) -> pd.DataFrame:
    cases = cases.astype(dict.fromkeys(["actual", "median", "lower", "upper"], float))
    return cases.assign(
        group=cases.project.map(_GROUPS).fillna(cases.project),
        error=abs(cases.actual - cases["median"]),
        held=cases.actual.between(cases.lower, cases.upper).astype(float).where(cases.lower >= 0),
    )


def _print_weekly(cases: pd.DataFrame) -> None:
    cases["series"] = "undated"
    cases.loc[cases.version.isna(), "series"] = "project"
    cases.loc[cases.age_weeks.notna(), "series"] = "releases"
    is_small = cases.age_weeks.notna() & (cases.faults_at_origin < LEAST_FAULTS)
    cases.loc[is_small, "series"] = "small releases"

    def table(some: pd.DataFrame, *keys: str) -> pd.DataFrame:
        ours = some[some.method == "faultcurve"].groupby(list(keys))
        errors = some[some.method != "faultcurve"].groupby([*keys, "method"]).error.mean()
        figures = ours.agg(cases=("error", "size"), error=("error", "mean"), held=("held", "mean"))
        return figures.join(errors.unstack("method"))

    trained = cases[cases.project.isin(TRAINING)]
    _show("Weekly forecasts", table(trained, "group", "series", "metric", "horizon_weeks"))
    of_releases = trained[trained.age_weeks.notna()]
    _show("All their releases", table(of_releases, "series", "metric", "horizon_weeks"))
    others = cases[~cases.project.isin(TRAINING) & (cases.horizon_weeks == 26)]
    _show("Never trained on, 26 weeks", table(others, "project", "series", "metric"))
    headline = cases.query(
        "group == 'the six' and series == 'releases' and metric == 'detected' "
        "and horizon_weeks == 26"
    )
    _show("The six's releases, detected in 26 weeks", table(headline, "project"))
    by_method = headline.groupby("method").agg(
        cases=("actual", "size"),
        actual=("actual", "sum"),
        mean_error=("error", "mean"),
        median_error=("error", "median"),
        held=("held", "mean"),
    )
    _show("The same, by method", by_method)


def _print_outlooks(cases: pd.DataFrame) -> None:
    is_worse, is_call = cases.actual > cases.usual, abs(cases.chance_worse - 0.5) >= 0.25
    is_rated = cases.rating.isin(["better than usual", "worse than usual"])
    is_that_side = is_worse.where(cases.rating == "worse than usual", cases.actual < cases.usual)
    cases = cases.assign(
        group=cases.group.replace(["the six", "eight more with versions"], "14 with versions"),
        last_five=abs(cases.actual - cases.recent_median),
        brier=(cases.chance_worse - is_worse) ** 2,
        calls=is_call,
        calls_right=((cases.chance_worse > 0.5) == is_worse).astype(float).where(is_call),
        rated=is_rated,
        rated_right=is_that_side.astype(float).where(is_rated),
    )
    figures = [
        "last_five",
        "error",
        "held",
        "brier",
        "calls",
        "calls_right",
        "rated",
        "rated_right",
    ]
    for key in ("group", "project"):
        grouped = cases.groupby([key, "age_days"])
        _show(f"Outlooks by {key}", grouped[figures].mean().assign(cases=grouped.size()))


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}")


if __name__ == "__main__":
    main()
