"""The charts of one release, or of the whole project.

They start at most 26 weeks before a version's clock does, so that one stray early report does not
flatten them. The whole project's show its last three years, unless it was fitted. The running week
is drawn as far as the project's last report or closure.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from faultcurve.report.chart import (
    Chart,
    Mark,
    Point,
    Scale,
    Trace,
    amounts,
    band,
    bars,
    calendar,
    durations,
    line,
    mirrored,
    shares,
)
from faultcurve.report.release_data import CountsByAge, ReleaseData, on_axis
from faultcurve.report.status import OutlookRow
from faultcurve.report.wording import release_word
from faultcurve.warehouse.rows import Row

_SIGNIFICANT = 1.96
_WEEKS_AROUND = 26
_PROJECT_WEEKS = 156
_MARK_REACH_DAYS = 730


def early_days(outlook: OutlookRow, days: Sequence[Row], by_window: bool) -> Chart:
    """`days` are the release's rows of `outlook_days`."""
    xs, end = [row["day"] for row in days], outlook.early_days
    own, usual, lower, upper = (
        line(xs, (row[name] for row in days))
        for name in ("faults_so_far", "usual", "lower", "upper")
    )
    ahead, likely = [], []
    if not outlook.is_final and outlook.median is not None:
        ahead = [own[-1] if own else (0, 0), (end, outlook.median)]
        likely = line([end, end], [outlook.lower, outlook.upper])
    earlier = f"Range of the last {len(outlook.comparable_versions)}"
    is_drawn = outlook.median is not None
    return Chart(
        f"{'All faults' if by_window else 'Faults'} in its first {end} days",
        [
            Trace("So far", "reported bold", own if is_drawn else []),
            Trace("Expected", "forecast", ahead),
            Trace("90% range", "range", likely),
            Trace("Release day's forecast" if by_window else "Usual", "fitted", usual),
            Trace("Its range" if by_window else earlier, "filled zone", lower + upper[::-1]),
        ],
        durations,
        x_label="Days since the release",
    )


def weekly(data: ReleaseData) -> Chart:
    counts = data.counts
    reported = _in_view(data, counts.each_interval(counts.detected))
    fixed = _in_view(data, counts.each_interval(counts.corrected))
    is_running = counts.running_days is not None and counts.edges[-1] in dict(reported)
    return _over_time(
        data,
        f"Faults each {'week' if counts.first_monday else 'interval'}",
        Trace("Reported", "filled solid", bars(reported)),
        Trace("Fixed (downwards)", "filled solid fixes", bars([(x, -y) for x, y in fixed])),
        y_scale=mirrored,
        note="The last week is not over." if is_running else "",
    )


def cumulative(data: ReleaseData) -> Chart:
    counts = data.counts
    reported = _in_view(data, counts.running_total(counts.detected))
    early = data.series["early_faults"] if data.series else 0
    fitted = [(on_axis(row["ends_on"], row["t"]), row["fitted"] + early) for row in data.curve]
    return _over_time(
        data,
        "Faults so far" + (", and those to come" if data.release.inflow else ""),
        Trace("Reported", "reported", reported),
        Trace("Fixed", "fixed", _in_view(data, counts.running_total(counts.corrected))),
        Trace("Fitted curve", "fitted", _in_view(data, fitted)),
        *(_forecast(data, "detected", reported) if data.release.inflow else ()),
    )


def backlog(data: ReleaseData) -> Chart:
    counts = data.counts
    is_table = counts.first_monday is None
    still_open = _in_view(data, counts.each_interval(counts.open_faults)[1:])
    return _over_time(
        data,
        "Open faults",
        Trace("Open", "reported", still_open),
        *_forecast(data, "open", still_open),
        note="Faults that earlier releases left open are included." if is_table else "",
    )


def same_age(data: ReleaseData) -> Chart | None:
    if not data.same_age:
        return None
    own, *earlier = data.same_age
    is_table = own.counts.first_monday is None
    unit = 1 if is_table else 7
    until = max((own.counts.edges[-1] - own.born) / unit, 0) + _WEEKS_AROUND

    def trace(aged: CountsByAge, style: str) -> Trace:
        totals = aged.counts.running_total(aged.counts.detected)
        points = [((x - aged.born) / unit, total) for x, total in totals]
        shown = points if is_table else [p for p in points if -_WEEKS_AROUND <= p[0] <= until]
        return Trace(str(aged.counts.version), style, shown)

    since = "first reports" if data.release.age_weeks is None else "release"
    return Chart(
        "Beside earlier releases at the same age",
        [
            trace(own, "reported bold"),
            *(trace(aged, f"earlier earlier-{n}") for n, aged in enumerate(earlier, start=1)),
        ],
        durations,
        x_label="Time" if is_table else f"Weeks since the {since}",
        note="Faults so far, beside the versions that it is compared with.",
    )


def trend(data: ReleaseData) -> Chart:
    xs = [on_axis(row["ends_on"], row["t"]) for row in data.trend]
    factors = line(xs, (row["laplace"] for row in data.trend))
    unclear = band([xs[0], xs[-1]], [-_SIGNIFICANT] * 2, [_SIGNIFICANT] * 2) if factors else []
    return _over_time(
        data,
        "Trend since the first reports",
        Trace("Laplace test", "reported", factors),
        Trace("No clear trend", "filled zone", unclear),
        note="Below the band, reports have slowed over the whole history; above it, they have "
        "sped up. The verdict looks at recent weeks.",
    )


def relative_errors(data: ReleaseData) -> Chart:
    xs = (on_axis(row["ends_on"], row["t"]) for row in data.curve)
    errors = line(xs, (row["relative_error"] for row in data.curve))
    return _over_time(
        data,
        "Relative error of the best curve",
        Trace("(fitted − reported) / reported", "reported", errors),
        y_scale=shares,
    )


def pred(data: ReleaseData) -> Chart:
    found = (row["relative_error"] for row in data.curve)
    errors = sorted(abs(error) for error in found if error is not None)
    levels = range(51) if errors else ()
    within = [(level, bisect_right(errors, level / 100) / len(errors)) for level in levels]
    return Chart(
        "Pred(l) of the best curve",
        [Trace("Share of points that it comes within l of", "reported", within)],
        durations,
        shares,
        x_label="l, in per cent",
    )


def cost(data: ReleaseData) -> Chart:
    # A time can lie beyond the end of the calendar, and then has no day.
    is_table = data.counts.first_monday is None
    rows = [row for row in data.costs if row["cost"] is not None and (is_table or row["day"])]
    points = [(on_axis(row["day"], row["t"]), row["cost"]) for row in rows]
    allowed = [point for point, row in zip(points, rows, strict=True) if row["meets_targets"]]
    best = [
        Mark("Best", on_axis(plan["release_date"], plan["release_time"]))
        for plan in data.plans
        if plan["release_time" if is_table else "release_date"] is not None
    ]
    return _over_time(
        data,
        "Expected cost, by the time of release",
        Trace("Misses a target", "fitted", points if allowed != points else []),
        Trace("Expected cost", "reported", allowed),
        marks=best,
    )


def _over_time(
    data: ReleaseData,
    title: str,
    *traces: Trace,
    note: str = "",
    y_scale: Scale = amounts,
    marks: Sequence[Mark] = (),
) -> Chart:
    """On calendar dates with the release marked, or on a count table's own clock."""
    if data.counts.first_monday is None:
        return Chart(title, traces, durations, y_scale, "Time", note, marks)
    if not marks and (released := data.release.released_on):
        at, edges = released.toordinal(), data.counts.edges
        # A placeholder such as 2099 would squeeze the data into a sliver.
        if edges[0] - _MARK_REACH_DAYS <= at <= edges[-1] + _MARK_REACH_DAYS:
            marks = [Mark(release_word(data.release).capitalize(), at)]
    return Chart(title, traces, calendar, y_scale, note=note, marks=marks)


def _in_view(data: ReleaseData, points: Sequence[Point]) -> list[Point]:
    """Without the years in which nothing but a stray report came, before or after the rest."""
    first, last = data.counts.edges[0], data.counts.edges[-1]
    if data.series and data.series["clock_start"]:
        began = data.series["clock_start"].toordinal()
        first = began - 7 * _WEEKS_AROUND
        if data.series["is_resting"] and not data.release.forecasts:
            last = began + 7 * math.ceil(data.series["weeks"])  # a window can close midweek
    elif data.release.version is None:
        first = last - 7 * _PROJECT_WEEKS
    return [point for point in points if first <= point[0] <= last]


def _forecast(data: ReleaseData, metric: str, past: Sequence[Point]) -> list[Trace]:
    """From the origin through each horizon. New faults add to those so far; open ones do not."""
    ahead = sorted(
        (weeks, forecast)
        for (its_metric, weeks), forecast in data.release.forecasts.items()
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
