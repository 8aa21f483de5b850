"""The charts of one release, or of the whole project."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from faultcurve.report import axes
from faultcurve.report.chart import Chart, Mark, Point, Trace, band, bars, line
from faultcurve.report.counts import moment
from faultcurve.report.evidence import Evidence, Life
from faultcurve.report.standing import Forecast

_SIGNIFICANT = 1.96
_WEEKS_AROUND = 26
_PROJECT_WEEKS = 156
_MARK_REACH_DAYS = 730


def weekly(evidence: Evidence) -> Chart:
    counts = evidence.counts
    reported = _in_view(evidence, counts.each_interval(counts.detected))
    fixed = _in_view(evidence, counts.each_interval(counts.corrected))
    is_running = counts.running_days is not None and counts.edges[-1] in dict(reported)
    return _over_time(
        evidence,
        f"Faults each {'week' if counts.first_monday else 'interval'}",
        Trace("Reported", "filled solid", bars(reported)),
        Trace("Fixed (downwards)", "filled solid fixes", bars([(x, -y) for x, y in fixed])),
        y_scale=axes.mirrored,
        note="The last week is not over." if is_running else "",
    )


def cumulative(evidence: Evidence) -> Chart:
    counts = evidence.counts
    reported = _in_view(evidence, counts.running_total(counts.detected))
    early = evidence.series["early_faults"] if evidence.series else 0
    fitted = [(moment(row["ends_on"], row["t"]), row["fitted"] + early) for row in evidence.curve]
    return _over_time(
        evidence,
        "Faults so far" + (", and those to come" if evidence.release.inflow else ""),
        Trace("Reported", "reported", reported),
        Trace("Fixed", "fixed", _in_view(evidence, counts.running_total(counts.corrected))),
        Trace("Fitted curve", "fitted", _in_view(evidence, fitted)),
        *(_forecast(evidence, "detected", reported) if evidence.release.inflow else ()),
    )


def backlog(evidence: Evidence) -> Chart:
    counts = evidence.counts
    is_table = counts.first_monday is None
    still_open = _in_view(evidence, counts.each_interval(counts.open_faults)[1:])
    return _over_time(
        evidence,
        "Open faults",
        Trace("Open", "reported", still_open),
        *_forecast(evidence, "open", still_open),
        note="Faults that earlier releases left open are included." if is_table else "",
    )


def same_age(evidence: Evidence) -> Chart | None:
    if not evidence.lives:
        return None
    own, *earlier = evidence.lives
    is_table = own.counts.first_monday is None
    until = max(_by_age(own)[-1][0], 0) + _WEEKS_AROUND

    def trace(life: Life, style: str) -> Trace:
        points = _by_age(life)
        shown = points if is_table else [p for p in points if -_WEEKS_AROUND <= p[0] <= until]
        return Trace(str(life.counts.version), style, shown)

    since = "first reports" if evidence.release.age_weeks is None else "release"
    return Chart(
        "Beside earlier releases at the same age",
        [
            trace(own, "reported bold"),
            *(trace(life, f"earlier earlier-{n}") for n, life in enumerate(earlier, start=1)),
        ],
        axes.durations,
        x_label="Time" if is_table else f"Weeks since the {since}",
        note="Faults so far, beside the versions that it is compared with.",
    )


def trend(evidence: Evidence) -> Chart:
    xs = [moment(row["ends_on"], row["t"]) for row in evidence.trend]
    factors = line(xs, (row["laplace"] for row in evidence.trend))
    unclear = band([xs[0], xs[-1]], [-_SIGNIFICANT] * 2, [_SIGNIFICANT] * 2) if factors else []
    return _over_time(
        evidence,
        "Trend since the first reports",
        Trace("Laplace test", "reported", factors),
        Trace("No clear trend", "filled zone", unclear),
        note="Below the band, reports have slowed over the whole history; above it, they have "
        "sped up. The verdict looks at recent weeks.",
    )


def relative_errors(evidence: Evidence) -> Chart:
    xs = (moment(row["ends_on"], row["t"]) for row in evidence.curve)
    errors = line(xs, (row["relative_error"] for row in evidence.curve))
    return _over_time(
        evidence,
        "Relative error of the best curve",
        Trace("(fitted − reported) / reported", "reported", errors),
        y_scale=axes.shares,
    )


def pred(evidence: Evidence) -> Chart:
    found = (row["relative_error"] for row in evidence.curve)
    errors = sorted(abs(error) for error in found if error is not None)
    levels = range(51) if errors else ()
    within = [(level, bisect_right(errors, level / 100) / len(errors)) for level in levels]
    return Chart(
        "Pred(l) of the best curve",
        [Trace("Share of points that it comes within l of", "reported", within)],
        axes.durations,
        axes.shares,
        x_label="l, in per cent",
    )


def cost(evidence: Evidence) -> Chart:
    # A time can lie beyond the end of the calendar, and then has no day.
    is_table = evidence.counts.first_monday is None
    rows = [row for row in evidence.costs if row["cost"] is not None and (is_table or row["day"])]
    points = [(moment(row["day"], row["t"]), row["cost"]) for row in rows]
    allowed = [point for point, row in zip(points, rows, strict=True) if row["meets_targets"]]
    best = [
        Mark("Best", moment(plan["release_date"], plan["release_time"]))
        for plan in evidence.plans
        if plan["release_time" if is_table else "release_date"] is not None
    ]
    return _over_time(
        evidence,
        "Expected cost, by the time of release",
        Trace("Misses a target", "fitted", points if allowed != points else []),
        Trace("Expected cost", "reported", allowed),
        marks=best,
    )


def _over_time(
    evidence: Evidence,
    title: str,
    *traces: Trace,
    note: str = "",
    y_scale: axes.Scale = axes.amounts,
    marks: Sequence[Mark] = (),
) -> Chart:
    """On calendar dates with the release marked, or on a count table's own clock."""
    if evidence.counts.first_monday is None:
        return Chart(title, traces, axes.durations, y_scale, "Time", note, marks)
    if not marks and (released := evidence.release.released_on):
        at, edges = released.toordinal(), evidence.counts.edges
        # A placeholder such as 2099 would squeeze the data into a sliver.
        if edges[0] - _MARK_REACH_DAYS <= at <= edges[-1] + _MARK_REACH_DAYS:
            marks = [Mark("Due" if at > edges[-1] else "Released", at)]
    return Chart(title, traces, axes.calendar, y_scale, note=note, marks=marks)


def _in_view(evidence: Evidence, points: Sequence[Point]) -> list[Point]:
    """Without the years in which nothing but a stray report came, before or after the rest."""
    first, last = evidence.counts.edges[0], evidence.counts.edges[-1]
    if evidence.series and evidence.series["clock_start"]:
        began = evidence.series["clock_start"].toordinal()
        first = began - 7 * _WEEKS_AROUND
        if evidence.series["is_resting"] and not evidence.release.forecasts:
            last = began + 7 * math.ceil(evidence.series["weeks"])  # a window can close midweek
    elif evidence.release.version is None:
        first = last - 7 * _PROJECT_WEEKS
    return [point for point in points if first <= point[0] <= last]


def _forecast(evidence: Evidence, metric: str, past: Sequence[Point]) -> list[Trace]:
    """From the origin through each horizon. New faults add to those so far; open ones do not."""
    ahead: list[tuple[int, Forecast]] = sorted(
        (weeks, forecast)
        for (its_metric, weeks), forecast in evidence.release.forecasts.items()
        if its_metric == metric
    )
    if not ahead:
        return []
    origin = ahead[0][1].origin.toordinal()
    start = dict(past).get(origin, 0)
    base = start if metric == "detected" else 0
    xs = [origin, *(origin + 7 * weeks for weeks, _ in ahead)]
    median, lower, upper = (
        [start, *(base + getattr(forecast, part) for _, forecast in ahead)]
        for part in ("median", "lower", "upper")
    )
    return [
        Trace("", "forecast", line(xs, median)),
        Trace("Forecast range", "filled", band(xs, lower, upper)),
    ]


def _by_age(life: Life) -> list[Point]:
    unit = 7 if life.counts.first_monday else 1
    totals = life.counts.running_total(life.counts.detected)
    return [((x - life.born) / unit, total) for x, total in totals]
