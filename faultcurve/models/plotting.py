"""Pictures of fits. Apart from the other models, as Matplotlib is slow to load."""

import warnings
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultcurve.errors import InputError
from faultcurve.models.result import FitResult

_ENDINGS = (".png", ".svg", ".pdf")
_MOST_PANELS = 24
_MOST_CURVES = 5
_AHEAD = 1.25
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


def _draw(axes: Axes, title: str, fits: Sequence[FitResult]) -> None:
    """One series' counts and its fits, which come best first. The best curve gets its band."""
    ends, detected = fits[0].t, np.cumsum(fits[0].counts)
    drawn = [fit for fit in fits if fit.sse is not None]
    corrections = [fit for fit in drawn if fit.corrections]
    curves = [fit for fit in drawn if not fit.corrections][:_MOST_CURVES]
    t = np.linspace(0, _AHEAD * ends[-1], 400)
    axes.plot(ends, detected, "k.", markersize=4, label="detected", zorder=3)
    if corrections:
        axes.plot(ends, np.cumsum(corrections[0].corrections), "+", color="0.4", label="corrected")
    for result, colour in zip(curves + corrections, cycle(_COLOURS), strict=False):
        label = result.model if result.status == "ok" else f"{result.model} ({result.status})"
        axes.plot(t, result.mean(t), color=colour, label=label)
        if result.corrections:
            axes.plot(t, result.corrected(t), "--", color=colour, label="its corrections")
    if curves and (edges := curves[0].mean_band()):
        label = f"95% band of {curves[0].model}"
        axes.fill_between(ends, *edges, color=_COLOURS[0], alpha=0.15, lw=0, label=label)
    axes.axvline(ends[-1], color="0.7", linewidth=0.8)
    top = min(axes.get_ylim()[1], 2 * max(detected[-1], 1))
    axes.set(xlabel="t", ylabel="faults so far", xlim=(0, t[-1]), ylim=(0, top))
    axes.set_title(title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
