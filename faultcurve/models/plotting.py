"""Pictures of fits. Apart from the other models, as Matplotlib is slow to load."""

import warnings
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from faultcurve.errors import InputError, ModelInputError
from faultcurve.models.prediction import predicted_counts
from faultcurve.models.result import FitResult
from faultcurve.models.series import Floats

_ENDINGS = (".png", ".svg", ".pdf")
_MOST_PANELS = 24
_MOST_CURVES = 5
_AHEAD = 1.25
_POINTS = 400
_CURVE = "faultcurve"  # marks the curves on axes, so that the next one takes another colour
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def write_plot(panels: Sequence[tuple[str, Sequence[FitResult]]], path: Path) -> None:
    """A panel for each version's title and its fits."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(
            f"Cannot tell the format of {path}: end its name with {', '.join(_ENDINGS)}."
        )
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"A plot holds at most {_MOST_PANELS} versions. Split the file to plot it."
        )
    figure = Figure(figsize=(9.5, 4.2 * len(panels)), layout="constrained")
    for axes, panel in zip(figure.subplots(len(panels), squeeze=False).flat, panels, strict=True):
        _draw(axes, *panel)
    try:
        # Matplotlib warns of letters with no glyph.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def plot_fit(fit: FitResult, axes: Axes | None, until: float | None, level: float | None) -> Axes:
    """One fit, on new axes of pyplot's or beside what the given ones hold."""
    if not fit.t:
        raise ModelInputError(f"There is nothing to draw. {fit.reason}")
    end = _AHEAD * fit.t[-1] if until is None else until
    if not 0 < end < np.inf:
        raise ModelInputError("`until` must be a time after the start of counting.")
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=(7.5, 4.2), layout="constrained")
    earlier = sum(line.get_gid() == _CURVE for line in axes.lines)
    colour = _COLOURS[earlier % len(_COLOURS)]
    t = np.union1d(np.linspace(0, end, _POINTS), min(fit.t[-1], end))
    _draw_counts(axes, fit)
    if fit.params:
        _draw_curve(axes, fit, t, colour, fit.label)
    if fit.params and level is not None:
        band = predicted_counts(fit, t, level)
        label = f"its {100 * level:g}% prediction interval"
        edges = band["lower"], band["upper"]
        axes.fill_between(_x(fit, t), *edges, color=colour, alpha=0.15, lw=0, label=label)
    axes.autoscale(axis="y")
    _finish(axes, fit, t, 2 * np.nanmax([sum(fit.counts), fit.mean(end), 1]))
    axes.legend(frameon=False, fontsize="small", loc="lower right")
    return axes


def _draw(axes: Axes, title: str, fits: Sequence[FitResult]) -> None:
    """One series' counts and its fits, which come best first. The best curve gets its band."""
    drawn = [fit for fit in fits if fit.sse is not None]
    corrections = [fit for fit in drawn if fit.corrections]
    curves = [fit for fit in drawn if not fit.corrections][:_MOST_CURVES]
    first = (corrections or fits)[0]
    t = np.linspace(0, _AHEAD * first.t[-1], _POINTS)
    _draw_counts(axes, first)
    for result, colour in zip(curves + corrections, cycle(_COLOURS), strict=False):
        _draw_curve(axes, result, t, colour, result.model)
    if curves and (edges := curves[0].mean_band()):
        label = f"95% band of {curves[0].model}"
        axes.fill_between(first.t, *edges, color=_COLOURS[0], alpha=0.15, lw=0, label=label)
    _finish(axes, first, t, 2 * max(sum(first.counts), 1))
    axes.set_title(title, loc="left", parse_math=False)
    axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _draw_counts(axes: Axes, fit: FitResult) -> None:
    """Those that the axes do not show yet."""
    ends = _x(fit, np.array(fit.t))
    for label, counts, style in (
        ("detected", fit.counts, {"marker": ".", "color": "k", "markersize": 4, "zorder": 3}),
        ("corrected", fit.corrections, {"marker": "+", "color": "0.4"}),
    ):
        totals = np.cumsum(counts)
        if counts and not any(np.array_equal(line.get_ydata(), totals) for line in axes.lines):
            axes.plot(ends, totals, linestyle="", label=label, **style)


def _draw_curve(axes: Axes, fit: FitResult, t: Floats, colour: str, name: str) -> None:
    label = name if fit.status == "ok" else f"{name} ({fit.status})"
    axes.plot(_x(fit, t), fit.mean(t), color=colour, label=label, gid=_CURVE)
    if fit.corrections:
        axes.plot(_x(fit, t), fit.corrected(t), "--", color=colour, label="its corrections")


def _finish(axes: Axes, fit: FitResult, t: Floats, most: float) -> None:
    first, observed, last = _x(fit, np.array([0, fit.t[-1], t[-1]]))
    axes.axvline(observed, color="0.7", linewidth=0.8)
    top = min(axes.get_ylim()[1], most)
    axes.set(xlabel="" if fit.calendar else "t", ylabel="faults so far")
    axes.set(xlim=(first, last), ylim=(0, top))
    axes.spines[["top", "right"]].set_visible(False)
    if fit.calendar:
        dates = ConciseDateFormatter(axes.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(dates)


def _x(fit: FitResult, t: Floats) -> Any:
    """Dates lose their zone, as the axis would label them in UTC."""
    return fit.calendar.dates(t).tz_localize(None).to_pydatetime() if fit.calendar else t
