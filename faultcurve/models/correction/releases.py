"""From the best point of a problem to each release's parameters, faults and status."""

from collections.abc import Sequence

import numpy as np

from faultcurve.models.correction.curves import BACKLOG_PREFIX, FIXED_SHARE
from faultcurve.models.correction.delays import Array
from faultcurve.models.correction.problem import FOUND, NO_GROWTH, RATE, Layout, Problem, Window
from faultcurve.models.correction.results import ReleaseFit
from faultcurve.models.status import Status


def has_enough(window: Window, layout: Layout) -> bool:
    return bool(min(len(window.t), window.detected.sum()) >= layout.own.stop)


def parameters(problem: Problem, points: Array, release: int) -> dict[str, Array]:
    """One release's parameters in the caller's time unit."""
    layout, span = problem.layout, problem.windows[release].span
    columns = np.moveaxis(points[..., release, :], -1, 0)
    rate = np.sinh(columns[RATE])
    named = {"a": np.sinh(columns[FOUND]) / -np.expm1(-rate), "gamma": rate / span}
    delays = {"": layout.own}
    if release > 0 or problem.backlog > 0:
        delays[BACKLOG_PREFIX] = layout.carried
    for prefix, where in delays.items():
        *shape, delay_rate = layout.delay.parameters(list(columns[where]))
        for name, value in zip(layout.delay.names, [*shape, delay_rate / span], strict=True):
            named[prefix + name] = value
    if not layout.all_fixed:
        named[FIXED_SHARE] = columns[layout.share][0]
    return named


def describe(
    problem: Problem, point: Array, delay: str, versions: Sequence[str]
) -> tuple[ReleaseFit, ...]:
    releases = []
    start, backlog = 0.0, problem.backlog
    left: float | None = 0.0
    for index, (version, window) in enumerate(zip(versions, problem.windows, strict=True)):
        params = {name: float(v) for name, v in parameters(problem, point, index).items()}
        status, reason = _status(window, problem.layout, point[index])
        total = params["a"] if status == "ok" else None
        new = inherited = None
        if total is not None and left is not None:
            inherited = min(left, total)
            new = total - inherited
            if left > total:
                reason = f"It holds fewer faults than the {left:.0f} left by the release before."
        release = ReleaseFit(
            delay,
            params,
            backlog,
            version=version,
            start=start,
            span=window.span,
            status=status,
            reason=reason,
            total_faults=total,
            new_faults=new,
            inherited_faults=inherited,
        )
        releases.append(release)
        start, backlog = start + window.span, release.backlog_at(window.span)
        left = None if total is None else total - float(release.mean(window.span))
    return tuple(releases)


def standing(releases: Sequence[ReleaseFit]) -> tuple[Status, str]:
    """The status and reason of the whole. One release without growth makes a chain unbounded."""
    if len(releases) == 1:
        return releases[0].status, releases[0].reason
    versions: dict[str, list[str]] = {}
    for release in releases:
        if release.reason:
            versions.setdefault(release.reason, []).append(release.version)
    reason = " ".join(f"{', '.join(names)}: {why}" for why, names in versions.items())
    return "unbounded" if any(r.status == "unbounded" for r in releases) else "ok", reason


def _status(window: Window, layout: Layout, row: Array) -> tuple[Status, str]:
    if not has_enough(window, layout):
        return "too_few_data", "There are fewer intervals or faults than parameters."
    if row[RATE] <= 10 * NO_GROWTH:
        return "unbounded", "Detections are not slowing down, so there is no estimate of the total."
    if not window.corrected.any():
        return "ok", "No fault has been corrected, so there is no estimate of the delay."
    return "ok", ""
