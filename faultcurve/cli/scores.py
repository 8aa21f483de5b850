"""The backtest's scores in the terminal."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from faultcurve.cli.options import Format
from faultcurve.cli.output import print_objects, print_rows
from faultcurve.report.wording import METRICS, SERIES
from faultcurve.warehouse.rows import Row

_HEADINGS = {
    "horizon_weeks": "weeks",
    "method": "method",
    "cases": "cases",
    "mean_error": "mean miss",
    "median_error": "median miss",
    "coverage": "held",
    "mean_width": "width",
    "interval_score": "score",
}


def print_scores(scores: Sequence[Row], form: Format) -> None:
    """For reading, a table for each kind of forecast, so that it fits 80 columns."""
    if form is not Format.table:
        print_objects(scores, form)
        return
    for (project, series, metric), some in groupby(
        scores, itemgetter("project", "series", "metric")
    ):
        title = f"{project}: {METRICS[metric].lower()} of {SERIES[series]}"
        print_rows(list(_HEADINGS.values()), map(itemgetter(*_HEADINGS), some), form, title)
        print()
    if scores:
        print("A miss is in faults. Held, width and score are the 90% interval's.")
