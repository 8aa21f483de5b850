"""How well the forecasts do on real projects, none of which helps to train its own forecasts."""

import pandas as pd

from benchmarks.data import shared_data
from benchmarks.histories import NEVER_TRAINED_ON, TRAINING, counted, ledgers_of
from faultcurve.models.forecasting.training import TrainingData, train
from faultcurve.pipeline.backtest import backtest

_SIX = "the six Jira projects"
_CASE = ["project", "version", "origin"]


def main() -> None:
    if (data := shared_data()) is None:
        return
    training = {}
    for name in TRAINING:
        with counted(data, name) as job:
            ledger, *variants = ledgers_of(job)
            training[name] = TrainingData(ledger, variants)
    scores, backtests = [], []
    for name in TRAINING + NEVER_TRAINED_ON:
        with counted(data, name) as job:
            others = [training[other] for other in training if other != name]
            backtest(job, train(others) if name in training else None)
            scores.append(job.connection.execute("FROM backtest_scores").df())
            if name in training:
                backtests.append(job.connection.execute("FROM backtests").df())
    _print_scores(pd.concat(scores))
    headline = pd.concat(backtests).query("metric == 'detected' and horizon_weeks == 26")
    _print_methods(headline)
    _print_blends(headline)


def _print_scores(scores: pd.DataFrame) -> None:
    figures = ["mean_error", "coverage", "mean_width", "interval_score"]
    keys = ["project", "series", "metric", "horizon_weeks", "method"]
    six = scores[scores.project.isin(TRAINING)].assign(project=_SIX)
    six[figures] = six[figures].mul(six.cases, axis=0)
    six = six.groupby(keys)[["cases", *figures]].sum(min_count=1)
    six[figures] = six[figures].div(six.cases, axis=0)
    every = pd.concat([scores.set_index(keys), six])
    ours = every.xs("faultcurve", level="method")[["cases", *figures]]
    table = ours.join(every.mean_error.unstack("method").drop(columns="faultcurve")).sort_index()
    _show("Each project left out of the training", table.loc[_SIX])
    headline = table.xs(("releases", "detected", 26), level=keys[1:4])
    _show("Releases, detected in 26 weeks", headline.loc[list(TRAINING)])
    _show("Projects that were never trained on", table.loc[list(NEVER_TRAINED_ON)])


def _print_methods(backtests: pd.DataFrame) -> None:
    bounds = backtests[["lower", "upper"]]
    scored = backtests.assign(
        error=abs(backtests.actual - backtests["median"]),
        held=backtests.actual.between(bounds.lower, bounds.upper).where(bounds.lower.notna()),
    )
    table = scored.groupby("method").agg(
        cases=("actual", "size"),
        actual=("actual", "sum"),
        mean_error=("error", "mean"),
        median_error=("error", "median"),
        coverage=("held", "mean"),
    )
    _show("Releases, detected in 26 weeks, by method", table)


def _print_blends(backtests: pd.DataFrame) -> None:
    """Would a growth curve help? Its forecast is blended with ours on a log scale."""
    medians = backtests.pivot(index=[*_CASE, "actual"], columns="method", values="median") + 1
    actual = medians.index.get_level_values("actual") + 1
    errors = {
        (curve, share): abs(medians.faultcurve ** (1 - share) * medians[curve] ** share - actual)
        for curve in ("goel-okumoto", "lowest-aic")
        for share in (0, 0.05, 0.1, 0.25, 0.5, 1)
    }
    _show("With a share of a curve blended in", pd.DataFrame(errors).agg(["mean", "median"]).T)


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}")


if __name__ == "__main__":
    main()
