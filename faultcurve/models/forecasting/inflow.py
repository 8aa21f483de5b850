"""The faults that each series will get, as paths that rise through the horizons."""

from collections.abc import Sequence

import numpy as np

from faultcurve.models.forecasting.backlog import LEVELS
from faultcurve.models.forecasting.ledger import NO_VERSION, Ints, Ledger
from faultcurve.models.forecasting.panel import Panel
from faultcurve.models.forecasting.regression import Inertia, Regression
from faultcurve.models.forecasting.situations import Kind, situations

Regressions = dict[str, dict[int, Regression]]  # by `regime`, then by horizon

_LONE_SHARE = 0.95
_LONE_WEEKS = 26
_FEW_BEFORE_RELEASE = 0.1
_LEARNING_WEEKS = 260
_LEARNING_HALF_LIFE = 78
# Releases repeat a project's habits. Its overall growth or decline does not go on in the same way.
_INERTIA = {
    "released": Inertia(level=200, slopes=4000, spread=150, rival=60),
    "undated": Inertia(level=100, slopes=400, spread=100, rival=100),
    "project": Inertia(level=3000, slopes=5000, spread=150, rival=60),
}


def inflow_paths(
    ledger: Ledger, pooled: Regressions, versions: Sequence[str | None]
) -> dict[str | None, Ints]:
    """Faults detected [horizon, path]. On no path does a version get more than its project."""
    panel = Panel(ledger)
    whole = _paths(panel, pooled, "project")[0]
    kinds = {name: inflow_kind(ledger, name) for name in versions}
    paths = {name: whole if kind else 0 * whole for name, kind in kinds.items()}
    for kind in ("released", "undated"):
        if names := [name for name in versions if name is not None and kinds[name] == kind]:
            own = _paths(panel, pooled, kind, [ledger.names.index(name) for name in names])
            for name, detected in zip(names, own, strict=True):
                if _is_alone(ledger, name):
                    its_reports = Panel(ledger.only(ledger.belongs_to(name)))
                    detected = _paths(its_reports, pooled, "project")[0]
                paths[name] = np.minimum(detected, whole)
    return paths


def inflow_kind(ledger: Ledger, name: str | None) -> Kind | None:
    """The kind of series whose new faults are this version's; None if it can get no more."""
    if name is None:
        return "project"
    released = ledger.released[ledger.names.index(name)] if name in ledger.names else np.inf
    if ledger.split != "window":
        return "released" if np.isfinite(released) else "undated"
    is_closed = np.any(np.isfinite(ledger.released) & (ledger.released > released))
    # Of releases made at the same moment, the last in order has the window.
    twins = np.flatnonzero(np.isfinite(ledger.released) & (ledger.released == released))
    return None if is_closed or (len(twins) and ledger.names[twins[-1]] != name) else "project"


def regime(panel: Panel, kind: Kind) -> str:
    """Which pooled regressions suit the project.

    Faults gather on a fix version before its release, and on an affected one around it, unless
    the tracker hears of a version only from its users.
    """
    if kind == "project":
        return kind
    if kind == "released" and panel.share_before_release() < _FEW_BEFORE_RELEASE:
        return "released, reported from the field"
    return f"{kind}, by {panel.ledger.split} version"


def _paths(panel: Panel, pooled: Regressions, kind: Kind, versions: Sequence[int] = (0,)) -> Ints:
    """The faults detected [version, horizon, path]."""
    known = situations(panel, kind, _LEARNING_WEEKS)
    now = np.flatnonzero(known.monday == panel.now)
    wanted = now[np.searchsorted(known.version[now], versions)]
    by_horizon = []
    for weeks, sample in known.samples.items():
        since_end = panel.now - known.monday - weeks
        finished = sample.only(since_end >= 0, 0.5 ** (since_end / _LEARNING_HALF_LIFE))
        model = pooled[regime(panel, kind)][weeks]
        model = model.adapted(finished, _INERTIA[kind])
        by_horizon.append(model.quantiles(sample.only(wanted), LEVELS))
    return np.asarray(np.maximum.accumulate(np.stack(by_horizon, axis=1), axis=1), dtype=int)


def _is_alone(ledger: Ledger, name: str) -> bool:
    """A version that has long had no rival, such as "trunk", goes on as a project does."""
    own = ledger.reported[ledger.belongs_to(name)]
    has_nearly_all = len(own) > _LONE_SHARE * np.sum(ledger.version != NO_VERSION)
    return bool(has_nearly_all and own.min() <= -_LONE_WEEKS)
