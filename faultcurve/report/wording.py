"""The sentences, in plain text, that the report, the Markdown summary and the terminal share."""

from datetime import date, datetime

from faultcurve.plurals import counted
from faultcurve.records import DOUBTS
from faultcurve.report.status import HEADLINE_WEEKS, ForecastRow, ProjectStatus, ReleaseStatus
from faultcurve.warehouse.rows import Row

SERIES = {
    "releases": "a release",
    "small releases": "a release with under 20 faults",
    "undated": "a version with no date",
    "project": "the whole project",
}
METRICS = {"detected": "New faults", "corrected": "Fixes", "open": "Open faults"}

_SPLITS = {
    "affected": "the earliest version that it affects",
    "fixed": "its fix version or milestone",
    "window": "the latest release when it was reported",
    "label": "the version in its label",
    "reported": "the version that its report states ({stated} do), or else the newest release then",
}
_OLD_FILE_DAYS = 14


def day(moment: date) -> str:
    return f"{moment.day} {moment:%b %Y}"


def minute(moment: datetime) -> str:
    return f"{day(moment)}, {moment:%H:%M} UTC"


def name(release: ReleaseStatus) -> str:
    return "Whole project" if release.version is None else release.version


def released(release: ReleaseStatus, project: ProjectStatus) -> str:
    """Nothing where no version has a date, as the lack then says nothing about this one."""
    if not release.is_release:
        return "not a release"
    if release.released_on:
        return f"{release_word(release.released_on, project)} {day(release.released_on)}"
    return "no release date" if release.version is not None and project.has_dates else ""


def release_word(released_on: date, project: ProjectStatus) -> str:
    """One that is true on whichever day the observation ends."""
    ahead = (released_on - project.observed_until.date()).days if project.observed_until else 0
    return "released" if ahead <= 0 else "due" if ahead > project.unsure_days else "release day"


def span(forecast: ForecastRow) -> str:
    return f"{forecast.lower:,} to {forecast.upper:,}"


def expected(forecast: ForecastRow | None) -> str:
    return f"{forecast.median:,} ({span(forecast)})" if forecast else ""


def outlook(release: ReleaseStatus) -> str:
    inflow, backlog = release.inflow, expected(release.backlog)
    if inflow is None:
        has_backlog = backlog and release.open_faults
        return f"Expect {backlog} still open in {HEADLINE_WEEKS} weeks." if has_backlog else ""
    left = backlog and f", leaving {backlog} open"
    return (
        f"Expect {counted(inflow.median, 'new fault')} ({span(inflow)}) "
        f"in {HEADLINE_WEEKS} weeks{left}."
    )


def horizon(project: ProjectStatus) -> str:
    """What the forecasts cover."""
    if not (project.whole and project.whole.inflow):
        return ""
    sentences = [
        f"Forecasts are for the {HEADLINE_WEEKS} weeks from {day(project.whole.inflow.origin)}.",
        "The true number should fall within the range 9 times in 10.",
    ]
    if project.split == "window" and project.releases:
        sentences.append(
            "A fault counts for the release that was newest when it was reported, so the newest "
            "release's forecast takes in any that follow it."
        )
    return " ".join(sentences)


def counting(project: ProjectStatus) -> str:
    """How faults were chosen and split."""
    if not (project.whole and project.split):
        return ""
    split = _SPLITS[project.split].format(stated=_share(project.stated, project.whole.faults))
    if project.fault_rule is None:
        return f"Each fault counts for {split}."
    return f"Faults are {project.fault_rule}; each counts for {split}."


def unversioned(project: ProjectStatus) -> str:
    if not (project.whole and project.releases and project.unversioned):
        return ""
    return (
        f"With no version, and so in no release's figures: {counted(project.unversioned, 'fault')} "
        f"({_share(project.unversioned, project.whole.faults)})."
    )


def carried(project: ProjectStatus) -> str:
    """Why a count table's release can have more faults open than it has had."""
    if project.is_count_table and any(each.open_faults for each in project.releases[1:]):
        return "Open faults include those that earlier releases left."
    return ""


def remaining(release: ReleaseStatus) -> str:
    """Nothing where the data cannot support a total."""
    if release.remaining is None:
        return ""
    if round(release.remaining_upper or 0) == 0:
        return "The best-fitting curve leaves no faults to be reported."
    return (
        f"The best-fitting curve leaves about {counted(release.remaining, 'fault')} to be reported "
        f"in all (95% range {release.remaining_lower:,.0f} to {release.remaining_upper:,.0f})."
    )


def chain_errors(by_delay: dict[str, float]) -> str:
    errors = " and ".join(f"{sse:,.1f} with {delay} delay" for delay, sse in by_delay.items())
    return errors and f"The chain of releases is fitted, with a squared error (SSE) of {errors}."


def plan(row: Row) -> str:
    """A row of `plans`."""

    def when(end: str) -> str:
        moment, t = row[f"release_date{end}"], row[f"release_time{end}"]
        return day(moment) if moment else "no limit" if t is None else f"t = {t:,.1f}"

    if row["release_time"] is None:
        return f"There is no plan. {row['reason']}"
    has_range = row["release_time_lower"] is not None
    likely = f" (90% range: {when('_lower')} to {when('_upper')})" if has_range else ""
    cost = "" if row["cost"] is None else f", at an expected cost of {_amount(row['cost'])}"
    return (
        f"By the {row['model']} curve, the best time is {when('')}{likely}{cost}. {row['reason']}"
    )


def change(release: ReleaseStatus) -> str:
    """What has moved since the verdict or forecast before. Nothing if there was none."""
    moves = []
    if release.previous_verdict not in (None, release.verdict):
        moves.append(f"was {release.previous_verdict}")
    if new := _difference(release.faults, release.previous_faults):
        moves.append(counted(abs(new), "more fault" if new > 0 else "fewer fault"))
    if opened := _difference(release.open_faults, release.previous_open_faults):
        moves.append(f"{abs(opened):,} {'more' if opened > 0 else 'fewer'} open")
    if release.inflow and _difference(release.inflow.median, release.inflow.previous_median):
        moves.append(f"forecast was {release.inflow.previous_median:,}")
    return "; ".join(moves) or ("no change" if release.previous_at else "")


def last_run(project: ProjectStatus) -> str:
    """What the changes are measured against."""
    judged = max((each.judged_at for each in project.releases if each.judged_at), default=None)
    before = max((each.previous_at for each in project.releases if each.previous_at), default=None)
    if judged is None:
        return ""
    since = f"Changes are since the run of {minute(before)}." if before else ""
    if project.last_run_at and project.last_run_at > judged:
        return f"The latest run found nothing new. {since}".strip()
    return since or "This is the first run, so there are no changes to show yet."


def freshness(project: ProjectStatus, now: datetime) -> str:
    if project.synced_at is None:
        return ""
    read = f"Last read {minute(project.synced_at)}."
    if project.as_of:
        return f"As things stood on {day(project.as_of)}; nothing later is used. {read}"
    if project.is_count_table:
        return f"A table of counts with no dates, so there are no forecasts. {read}"
    if project.observed_until is None:
        return read
    days = (now - project.observed_until).days
    age = f", {_length(days)} ago" if days >= _OLD_FILE_DAYS else ""
    return f"Data runs to {day(project.observed_until)}{age}. {read}"


def alerts(project: ProjectStatus) -> list[str]:
    """Why the figures are out of date, in doubt or missing."""
    run = f"`faultcurve run {project.project}`"
    if project.synced_at is None:
        if project.last_error:
            return [f"No data yet: its first run failed. {project.last_error}"]
        return [f"No data yet: use {run}."]
    found = []
    if project.last_error:
        found.append(
            f"Stale: the last run failed, so these figures are older. {project.last_error}"
        )
    elif project.is_stale:
        found.append(f"Stale: the tracker was last synced on {day(project.synced_at)}. Use {run}.")
    if project.doubt and project.doubt_since:
        found.append(
            f"Quiet weeks may not be growth: {DOUBTS[project.doubt]} {day(project.doubt_since)}."
        )
    if project.whole is None and not any(release.faults for release in project.releases):
        found.append("There are no faults, so there is nothing to judge or forecast.")
    elif not project.is_modelled:
        found.append(f"It has been synced, but has no verdicts or forecasts yet. Use {run}.")
    elif project.is_outdated:
        found.append(f"The counts are newer than the verdicts and forecasts. Use {run}.")
    elif not project.releases:
        found.append("No fault has a version, so there is only the whole project to show.")
    elif not project.live:
        found.append("No version was released or had a fault reported in the data's last year.")
    return found


def _share(part: int, whole: int) -> str:
    return "under 1%" if 0 < 100 * part < whole else f"{part / whole:.0%}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _difference(now: int | None, before: int | None) -> int:
    return 0 if now is None or before is None else now - before


def _length(days: int) -> str:
    if days >= 730:
        return counted(days // 365, "year")
    return counted(days * 12 // 365, "month") if days >= 61 else counted(days // 7, "week")
