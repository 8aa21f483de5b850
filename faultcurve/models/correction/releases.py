"""From the best point of a problem to each release's parameters, faults and status."""

from collections.abc import Sequence

from faultcurve.models.correction.problem import RATE, Layout, Problem, Window, shows_growth
from faultcurve.models.correction.results import CHAIN, ReleaseFit
from faultcurve.models.series import Floats
from faultcurve.models.status import NO_SLOWDOWN, OPTIMUM, Status
from faultcurve.models.trend import slows


def shortage(window: Window, layout: Layout) -> str | None:
    """Why a release's own parameters cannot be estimated, if they cannot."""
    if not window.detected.any():
        return "All the counts of detections are zero, so there is nothing to fit."
    needed = layout.own.stop
    if min(len(window.t), window.detected.sum()) < needed:
        return f"There are fewer points or faults than the model has parameters ({needed})."
    return None


def describe(
    problem: Problem, point: Floats, delay: str, versions: Sequence[str]
) -> tuple[ReleaseFit, ...]:
    releases = []
    start, backlog = 0.0, problem.backlog
    left: float | None = 0.0
    for index, (version, window) in enumerate(zip(versions, problem.windows, strict=True)):
        params = {name: float(v) for name, v in problem.parameters(point, index).items()}
        status, reason = _status(window, problem.layout, point[index], backlog)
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
    # What sets the status is told first.
    for release in sorted(releases, key=lambda release: release.status != "unbounded"):
        if release.reason != OPTIMUM:
            versions.setdefault(release.reason, []).append(release.version)
    reason = " ".join(f"{', '.join(names)}: {why}" for why, names in versions.items())
    is_unbounded = any(release.status == "unbounded" for release in releases)
    return "unbounded" if is_unbounded else "ok", reason or OPTIMUM


def _status(window: Window, layout: Layout, row: Floats, backlog: float) -> tuple[Status, str]:
    if reason := shortage(window, layout):
        return "too_few_data", reason
    if not shows_growth(row[RATE]):
        return "unbounded", "Detections are not slowing down, so there is no estimate of the total."
    low, high = layout.bounds
    at_limit = (row <= low) | (row >= high)
    notes = [] if slows(window.detected, window.t) else [NO_SLOWDOWN]
    if not window.corrected.any():
        notes.append("No fault has been corrected, so there is no estimate of the delay.")
    elif window.corrected.sum() > window.detected.sum() and not layout.carries_backlog:
        notes.append(
            "More faults were corrected than detected, which only an inherited backlog explains. "
            f"Use {CHAIN}."
        )
    elif at_limit[layout.own].any() or (backlog >= 1 and at_limit[layout.carried].any()):
        notes.append("A delay runs to a limit, such as instant or never: its rate is no estimate.")
    return "ok", " ".join(notes) or OPTIMUM
