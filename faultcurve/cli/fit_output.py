"""What `fit` puts out: an object for each fit, or tables of the fits and details."""

import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence

from faultcurve.cli.fit import Detail
from faultcurve.cli.options import Format
from faultcurve.cli.output import print_objects, printable
from faultcurve.models.correction.result import CHAIN
from faultcurve.models.fitting import Placed
from faultcurve.models.result import OPTIMUM, FitResult, Record
from faultcurve.models.trend import laplace_trend

_SCORES = ("method", "status", "total", "remaining", "loglik", "aic", "sse", "params")
_RELEASE = ("version", "status", "total_faults", "new_faults", "inherited_faults")


def print_fits(
    versions: Sequence[tuple[str | None, Sequence[Placed]]],
    shown: Sequence[Detail],
    mission: float | None,
    finish_share: float,
    form: Format,
) -> None:
    """`mission` is the x of R(x|t)."""
    versioned = any(version for version, _ in versions)
    labels, summaries, extras = [], [], []
    for version, fits in versions:
        for fit, rank in fits:
            label = ({"version": version} if versioned else {}) | {"model": fit.model}
            summary = {"rank": rank} | {name: getattr(fit, name) for name in _SCORES} | fit.variant
            if mission is not None:
                summary["reliability"] = float(fit.reliability(mission))
            labels.append(label)
            summaries.append(label | summary | {"reason": fit.reason})
            extras.append(_details(fit, shown, finish_share))
    if form is Format.table:
        _print_tables(labels, summaries, extras)
    else:
        print_objects([a | b for a, b in zip(summaries, extras, strict=True)], form)


def _details(fit: FitResult, shown: Sequence[Detail], finish_share: float) -> Record:
    """Those that the model offers. Each is one record, or a list of them."""
    releases = fit.by_release() if fit.model == CHAIN else []
    found: Record = {
        "releases": [{name: release[name] for name in _RELEASE} for release in releases],
        "finish": fit.finishing_range(finish_share),
    }
    makers: dict[Detail, Callable[[], object]] = {
        Detail.intervals: lambda: _intervals(fit),
        Detail.curve: lambda: _records(fit.fitted_values()),
        Detail.criteria: fit.scores,
        Detail.holdout: fit.holdout_scores,
        Detail.sensitivity: fit.sensitivity_rows,
        Detail.trend: lambda: _records({"t": fit.t, "laplace": laplace_trend(fit.counts, fit.t)}),
    }
    if fit.sse is not None:
        found |= {detail.value: makers[detail]() for detail in shown}
    return {name: detail for name, detail in found.items() if detail}


def _intervals(fit: FitResult) -> list[Record]:
    estimates = fit.params | {"total": fit.total, "remaining": fit.remaining}
    return [
        {"quantity": name, "estimate": estimates[name], "lower": lower, "upper": upper}
        for name, (lower, upper) in fit.intervals().items()
    ]


def _records(columns: Mapping[str, Iterable[float]]) -> list[Record]:
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(float, row), strict=True)) for row in rows]


def _print_tables(labels: list[Record], summaries: list[Record], extras: Sequence[Record]) -> None:
    # Side by side with the scores, the parameters would not fit a terminal.
    apart = ("params", "delay", "drift", "noise", "reason")
    print_objects(
        [{k: v for k, v in row.items() if k not in apart} for row in summaries], Format.table
    )
    tables: dict[str, list[Record]] = {"params": []}
    for label, summary, extra in zip(labels, summaries, extras, strict=True):
        case = {name: summary[name] for name in ("delay", "drift", "noise") if name in summary}
        if summary["params"]:
            tables["params"].append(label | {"params": case | summary["params"]})
        for name, detail in extra.items():
            # The trend belongs to the counts, whichever model is fitted to them.
            owner = {k: v for k, v in label.items() if k != "model" or name != Detail.trend}
            rows = detail if isinstance(detail, list) else [detail]
            tables.setdefault(name, []).extend(owner | row for row in rows)
    for name, rows in tables.items():
        print()
        distinct = {repr(row): row for row in rows}
        print_objects(list(distinct.values()), Format.table, title=name.capitalize())
    _print_reasons(labels, summaries)


def _print_reasons(labels: list[Record], summaries: list[Record]) -> None:
    owners: dict[str, list[str]] = {}
    for label, summary in zip(labels, summaries, strict=True):
        if summary["reason"] != OPTIMUM:
            owners.setdefault(summary["reason"], []).append(" ".join(filter(None, label.values())))
    for reason, names in owners.items():
        note = printable(f"{', '.join(names)}: {reason}")
        print("\n" + (textwrap.fill(note, 80) if sys.stdout.isatty() else note))
