"""Fits on standard output: one object each, or a table for the fits and one for each detail."""

import sys
import textwrap
from collections.abc import Sequence

from faultcurve.cli.fitting.details import Record, details
from faultcurve.cli.fitting.fits import Fitted
from faultcurve.cli.fitting.request import Detail, Request
from faultcurve.cli.options import Format
from faultcurve.cli.output import print_objects
from faultcurve.exporting import printable
from faultcurve.models.correction import CorrectionFit
from faultcurve.models.growth import chance_of_no_fault
from faultcurve.models.gsrm import GsrmFit
from faultcurve.models.status import OPTIMUM


def print_fits(fits: Sequence[Fitted], request: Request, form: Format) -> None:
    versioned = any(fitted.series.version for fitted in fits)
    labels = [
        ({"version": fitted.series.version} if versioned else {}) | {"model": fitted.result.model}
        for fitted in fits
    ]
    summaries = [
        label | _summary(fitted, request) for label, fitted in zip(labels, fits, strict=True)
    ]
    extras = [details(fitted, request) for fitted in fits]
    if form is Format.table:
        _print_tables(labels, summaries, extras)
    else:
        print_objects([a | b for a, b in zip(summaries, extras, strict=True)], form)


def _summary(fitted: Fitted, request: Request) -> Record:
    result = fitted.result
    summary: Record = {"rank": fitted.rank}
    for name in ("method", "status", "total", "remaining", "loglik", "aic", "sse", "params"):
        summary[name] = getattr(result, name)
    if isinstance(result, CorrectionFit):
        summary["delay"] = result.delay
    if isinstance(result, GsrmFit):
        summary |= {"drift": result.drift, "noise": result.noise}
    if request.mission is not None:
        end = float(fitted.series.t[-1])
        summary["reliability"] = float(chance_of_no_fault(result.mean, request.mission, end))
    return summary | {"reason": result.reason}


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
