"""A picture of the fits: a panel for each version, and one for a chain."""

import warnings
from collections.abc import Sequence
from itertools import cycle, groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultcurve.cli.fitting.details import band
from faultcurve.cli.fitting.fits import Fitted
from faultcurve.errors import InputError
from faultcurve.models import Fit
from faultcurve.models.correction import CorrectionFit

_ENDINGS = (".png", ".svg", ".pdf")
_MOST_CURVES = 5
_MOST_PANELS = 24
_AHEAD = 1.25
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def write_plot(fits: Sequence[Fitted], path: Path) -> None:
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(
            f"Cannot tell the format of {path}: end its name with {', '.join(_ENDINGS)}."
        )
    panels = [list(group) for _, group in groupby(fits, key=lambda fitted: id(fitted.series))]
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"A plot holds at most {_MOST_PANELS} versions. Split the file to plot it."
        )
    figure = Figure(figsize=(9.5, 4.2 * len(panels)), layout="constrained")
    for axes, panel in zip(figure.subplots(len(panels), squeeze=False).flat, panels, strict=True):
        _draw(axes, panel)
    try:
        with warnings.catch_warnings(
            action="ignore", category=UserWarning
        ):  # letters with no glyph
            figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _draw(axes: Axes, fits: Sequence[Fitted]) -> None:
    series = fits[0].series
    drawn = sorted(
        (fitted for fitted in fits if fitted.result.sse is not None),
        key=lambda fitted: fitted.rank or np.inf,
    )
    corrections = [f.result for f in drawn if isinstance(f.result, CorrectionFit)]
    curves = [f.result for f in drawn if not isinstance(f.result, CorrectionFit)][:_MOST_CURVES]
    t = np.linspace(0, _AHEAD * series.t[-1], 400)
    axes.plot(series.t, series.detected.cumsum(), "k.", markersize=4, label="detected", zorder=3)
    if corrections and series.corrected is not None:
        axes.plot(series.t, series.corrected.cumsum(), "+", color="0.4", label="corrected")
    results: list[Fit | CorrectionFit] = [*curves, *corrections]
    for result, colour in zip(results, cycle(_COLOURS), strict=False):
        label = result.model if result.status == "ok" else f"{result.model} ({result.status})"
        axes.plot(t, result.mean(t), color=colour, label=label)
        if isinstance(result, CorrectionFit):
            axes.plot(t, result.corrected(t), "--", color=colour, label="its corrections")
    if curves and (edges := band(curves[0])):
        label = f"95% band of {curves[0].model}"
        axes.fill_between(series.t, *edges, color=_COLOURS[0], alpha=0.15, lw=0, label=label)
    axes.axvline(series.t[-1], color="0.7", linewidth=0.8)
    top = min(axes.get_ylim()[1], 2 * max(series.detected.sum(), 1))
    axes.set(xlabel="t", ylabel="faults so far", xlim=(0, t[-1]), ylim=(0, top))
    axes.set_title(series.version or "", loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
