"""Plans from the fits in the warehouse."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from duckdb import DuckDBPyConnection

from faultcurve import models
from faultcurve.config import Project
from faultcurve.config.settings import Costs
from faultcurve.models import ModelInputError
from faultcurve.models.correction.curves import ReleaseCurves, numbered
from faultcurve.models.correction.results import CHAIN
from faultcurve.models.diagnosis import MOST_PER_FAULT_SEEN
from faultcurve.models.planning import plan_release, process_of, release_range
from faultcurve.pipeline.fit.rows import fit_corrections
from faultcurve.pipeline.fit.series import Series, Window
from faultcurve.pipeline.planning.choosing import caution, choose_fit, fitted_versions, stored_fits
from faultcurve.pipeline.planning.clock import Clock
from faultcurve.pipeline.planning.describing import plan_row
from faultcurve.versions import resolve_tag
from faultcurve.warehouse.rows import Row

_DRAWS = 200
_VERSIONS_NAMED = 12

Curve = models.GrowthCurve | ReleaseCurves


def plan_version(
    connection: DuckDBPyConnection,
    project: Project,
    typed: str | None,
    costs: Costs,
    method: str | None = None,
    delay: str | None = None,
) -> Row:
    """The plan for a version as the user typed it. A project's only series needs no name."""
    fitted = fitted_versions(connection, project.name)
    if typed is None:
        version = fitted[0] if len(fitted) == 1 else None
    else:
        known = connection.execute("SELECT version FROM releases WHERE project = ?", [project.name])
        names = [name for (name,) in known.fetchall()]
        version = resolve_tag(typed, names, project.name, project.group) or typed
    if not (fits := stored_fits(connection, project.name, version)):
        raise ModelInputError(_no_fit(project, version, fitted))
    return {"project": project.name, "version": version, **plan_from(fits, costs, method, delay)}


def plan_from(
    fits: Sequence[Row], costs: Costs, method: str | None = None, delay: str | None = None
) -> Row:
    """The plan that one of a version's fits gives, with the range that its uncertainty allows."""
    fit = choose_fit(fits, costs, method, delay)
    opens = fit["releases"][fit["release"]]["start"] if fit["releases"] else 0.0
    clock = Clock(fit["clock_start"] and (fit["clock_start"] + timedelta(weeks=opens)).date())
    policy = clock.policy(costs)
    curve, plausible = _release_curves(fit, opens) if fit["releases"] else _growth_curves(fit)
    plan = plan_release(process_of(curve), policy)
    processes = (None if other is None else process_of(other) for other in plausible)
    row = plan_row(plan, clock, release_range(processes, policy))
    observed = fit["releases"][fit["release"]]["span"] if fit["releases"] else fit["t"][-1]
    if plan.release_time < observed:
        row["reason"] += " That time has already passed."
    row["reason"] += caution(fit, fits)
    return {name: fit[name] for name in ("model", "method", "delay")} | row


def _growth_curves(fit: Row) -> tuple[Curve, Sequence[Curve | None]]:
    # Fitting is deterministic, so this is the stored fit with what its rows leave out.
    again = models.fit(fit["detected"], fit["t"], fit["model"], fit["method"])
    plausible = models.draw_curves(again, _DRAWS)
    assert again.curve is not None
    most = MOST_PER_FAULT_SEEN * sum(again.counts)
    # A curve with no such thing as a total is still planned by its rate.
    return again.curve, [None if most < c.content(again.t[-1]) < np.inf else c for c in plausible]


def _release_curves(fit: Row, opens: float) -> tuple[Curve, Sequence[Curve | None]]:
    """The stored curves. Those beside them come from the counts, as fault times are not stored."""
    suffix = numbered("", fit["release"]) if fit["model"] == CHAIN else ""
    params = {
        p["name"].removesuffix(suffix): p["value"]
        for p in fit["parameters"]
        if p["name"].endswith(suffix)
    }
    waiting = np.subtract(fit["fitted"], fit["fitted_corrected"])
    backlog = max(float(np.interp(opens, [0, *fit["t"]], [0, *waiting])), 0.0)
    again = fit_corrections(_series(fit), fit["method"], fit["delay"])
    return ReleaseCurves(fit["delay"], params, backlog), again.draw_curves(fit["release"], _DRAWS)


def _series(fit: Row) -> Series:
    counts = np.array([fit["t"], fit["detected"], fit["corrected"]], dtype=float)
    starts = [release["start"] for release in fit["releases"]]
    parts = np.split(counts, np.searchsorted(counts[0], np.add(starts[1:], 1e-9)), axis=1)
    windows = (
        Window(None, t - start, *rest) for start, (t, *rest) in zip(starts, parts, strict=True)
    )
    return Series(fit["scope"], tuple(windows), fit["clock_start"])


def _no_fit(project: Project, version: str | None, fitted: Sequence[str | None]) -> str:
    if not fitted:
        return (
            f"{project.name} has no fits. `faultcurve run` fits each version that has "
            f"{project.fit.min_faults} faults (`fit.min_faults`)."
        )
    if None in fitted:
        return f"{project.name} is fitted as a whole, not by version. Leave the version out."
    latest = ", ".join(map(str, fitted[:_VERSIONS_NAMED]))
    problem = "Name a version" if version is None else f"There is no fit for version {version!r}"
    return f"{problem}. The latest of {project.name} that have enough faults are {latest}."
