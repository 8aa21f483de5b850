"""The sentences, in plain text, that the report, the Markdown summary and the terminal share."""

from datetime import date, datetime

from faultcurve.plurals import counted
from faultcurve.records import DOUBTS
from faultcurve.report.headlines import FIX_DAYS, RECENT_WEEKS, Headline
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
_GOOD_NEWS = ("settled", "settling", "better than usual")
_LEAST_FOR_SHARE = 5  # faults: of fewer, each fix moves the share by a quarter or more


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
        return f"{release_word(release)} {day(release.released_on)}"
    if planned := release.planned_on:
        is_overdue = project.observed_until and planned < project.observed_until.date()
        return f"{'overdue since' if is_overdue else 'planned for'} {day(planned)}"
    return "no release date" if release.version is not None and project.has_dates else ""


def release_word(release: ReleaseStatus) -> str:
    return "released" if release.is_shipped else "due"


def role(release: ReleaseStatus, project: ProjectStatus) -> str:
    """Why it leads, and its date."""
    why = "newest" if release is project.newest else "next" if release is project.upcoming else ""
    why = "on an older line" if release.is_backport else why
    return ", ".join(filter(None, [why, released(release, project)]))


def tone(release: ReleaseStatus, judgement: str | None) -> str:
    """The verdict or rating whose colour and sign it wears. Unfinished work wears no good news."""
    return "" if release.is_unfinished and judgement in _GOOD_NEWS else judgement or ""


def verdict(release: ReleaseStatus) -> str:
    return _qualified(release, release.verdict)


def rating(release: ReleaseStatus) -> str:
    return _qualified(release, release.rating)


def _qualified(release: ReleaseStatus, judgement: str | None) -> str:
    if judgement and not tone(release, judgement):
        return f"{judgement}, but {release.open_faults:,} still open"
    return judgement or ""


def answer(release: ReleaseStatus, project: ProjectStatus) -> str:
    """The rating's sentence, or why there is none."""
    if release.outlook:
        return release.outlook.reason
    if release.released_on or release.planned_on:
        return f"It has no rating yet. Use `faultcurve run {project.project}`."
    if release.version is not None:
        return "It has no date, so it has no rating."
    return "No release has a date, so none is rated. Give dates with the `releases` setting."


def against_usual(release: ReleaseStatus) -> str:
    """The rating's figures, where there is no room for its sentence."""
    outlook = release.outlook
    if outlook is None or outlook.median is None:
        return ""
    said = (
        f"{outlook.median:,}{'' if outlook.is_final else ' expected'} in {outlook.early_days} days"
    )
    return (
        said if outlook.usual is None else f"{said}, usual {outlook.usual:,.1f}".removesuffix(".0")
    )


def trust(release: ReleaseStatus, project: ProjectStatus) -> str:
    """The record of the outlooks nearest to this one's age, or of release day once it is final."""
    outlook = release.outlook
    if outlook is None or outlook.median is None:
        return ""
    if not project.records:
        return "" if outlook.is_final else "This project has no past outlooks to check this by."
    age = 0 if outlook.is_final else outlook.age_days
    record = next((r for r in project.records[::-1] if r.age_days <= age), project.records[0])
    when = f"{record.age_days} days after release" if record.age_days else "on release day"
    calls = (
        f"“better” or “worse” proved right {record.calls_right} of {counted(record.calls, 'time')}"
    )
    return (
        f"In this project's past, {when}: {calls + ', and ' if record.calls else ''}"
        f"the 90% range held {record.held} of {counted(record.cases, 'time')}."
    )


def backlog(headline: Headline) -> str:
    scope, project = headline.scope, headline.project
    if scope is None or scope.open_faults is None or project.whole is None:
        return ""
    ending = _severe(scope, scope.severe_open) if scope.open_faults else "."
    if scope is project.whole:
        said = [f"The project has {counted(scope.open_faults, 'open fault')}{ending}"]
    elif scope.faults:
        said = [
            f"It has {counted(scope.faults, 'fault')} in all: {scope.open_faults:,} open{ending}"
        ]
    else:
        said = ["No fault has been reported against it."]
    if headline.scheduled:
        others = counted(headline.scheduled, "other open fault")
        said.append(f"Due to be fixed in it: {others}{_severe(scope, headline.scheduled_severe)}")
    return " ".join(said)


def wider_backlog(headline: Headline) -> str:
    """It comes after the severe faults, which would else be taken for the project's."""
    scope, whole, said = headline.scope, headline.project.whole, []
    is_later = any(headline.release is later for later in headline.project.leads[1:])
    if scope is None or scope.open_faults is None or whole is None or is_later:
        return ""
    if (whole.open_faults or 0) > scope.open_faults:
        said.append(
            f"The whole project has {whole.open_faults:,} open{_severe(scope, whole.severe_open)}"
        )
    if scope.severe_open is None:
        said.append("No fault here was ever marked severe: see the `severe` setting.")
    return " ".join(said)


def _severe(scope: ReleaseStatus, number: int | None) -> str:
    return "." if scope.severe_open is None else f", {f'{number:,}' if number else 'none'} severe."


def reported(fault: Row) -> str:
    return f"reported {day(fault['detected_at'])}"


def unlisted(headline: Headline) -> str:
    own = (headline.scope and headline.scope.severe_open) or 0
    more = own + headline.scheduled_severe - len(headline.severe)
    return f"and {more:,} older" if more > 0 else ""


def gathered(headline: Headline) -> str:
    """Which faults the components are counted over. Nothing if none is known to be among them."""
    scope = headline.scope
    if scope is None or not headline.components:
        return ""
    if scope.version is not None:
        return f"of its {counted(scope.faults, 'fault')}"
    return "" if scope.open_faults is None else f"of the {scope.open_faults:,} open"


def components(headline: Headline) -> str:
    named = ", ".join(f"{row['name']} ({row['faults']:,})" for row in headline.components)
    return gathered(headline) and f"Where faults gather, {gathered(headline)}: {named}."


def fixes(headline: Headline) -> str:
    scope, speed = headline.scope, headline.fixes
    if not (scope and scope.faults and headline.project.has_fix_times):
        return ""
    if speed.faults < _LEAST_FOR_SHARE:
        few = f"Too few of its faults are {FIX_DAYS} days old to tell how fast they are fixed."
        return "" if scope.version is None else few
    which = f"from {RECENT_WEEKS} recent weeks" if scope.version is None else "old enough to tell"
    said = (
        f"{_share(speed.fixed, speed.faults)} fixed within {FIX_DAYS} days "
        f"({speed.fixed:,} of {counted(speed.faults, 'fault')} {which})"
    )
    if speed.usual_faults < _LEAST_FOR_SHARE:
        return f"{said}."
    pace = {1: "Faster than usual: ", -1: "Slower than usual: "}.get(speed.difference, "")
    usual = _share(speed.usual_fixed, speed.usual_faults)
    then = "in the year before" if scope.version is None else "for earlier releases at that age"
    return f"{pace}{said}, against {usual} {then}."


def unplanned(project: ProjectStatus) -> str:
    if project.newest and project.newest.outlook and not project.upcoming:
        return "No next release has a date. Give one in the tracker or in `planned_dates`."
    return ""


def at_a_glance(project: ProjectStatus) -> dict[str, str]:
    """A project's one line, by heading."""
    newest, upcoming = project.newest, project.upcoming
    scope = project.scope_of(newest) if newest else project.whole
    severe = "" if scope is None or scope.severe_open is None else f"{scope.severe_open:,}"
    ahead = filter(None, [name(upcoming), rating(upcoming)] if upcoming else [])
    return {
        "Project": project.project,
        "Newest": name(newest) if newest else "",
        "Outlook": rating(newest) if newest else _undated(project),
        "Early faults": against_usual(newest) if newest else "",
        "Severe open": f"{severe} in the project" if severe and scope is project.whole else severe,
        "Next": ": ".join(ahead),
        "Data": _caution(project),
    }


def _undated(project: ProjectStatus) -> str:
    """Why a project's line has no release."""
    if project.is_count_table:
        return "counts with no dates"
    return "no dated release yet" if project.synced_at else ""


def _caution(project: ProjectStatus) -> str:
    """The gravest of its alerts, in a word or two."""
    if project.synced_at is None:
        return "no data"
    if project.is_stale:
        return "stale"
    if project.doubt:
        return "in doubt"
    return "needs a run" if project.is_outdated or not project.is_modelled else ""


def span(row: ForecastRow) -> str:
    return f"{row.lower:,} to {row.upper:,}"


def expected(row: ForecastRow | None) -> str:
    return f"{row.median:,} ({span(row)})" if row else ""


def forecast(release: ReleaseStatus) -> str:
    inflow, later = release.inflow, expected(release.backlog)
    if inflow is None:
        has_backlog = later and release.open_faults
        return f"Expect {later} still open in {HEADLINE_WEEKS} weeks." if has_backlog else ""
    left = later and f", leaving {later} open"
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
        return "No more faults are expected to be reported."
    likely = f"95% range {release.remaining_lower:,.0f} to {release.remaining_upper:,.0f}"
    if round(release.remaining) == 0:
        return f"Most likely no more faults will be reported ({likely})."
    return f"About {counted(release.remaining, 'more fault')} will be reported in all ({likely})."


def chain_errors(by_delay: dict[str, float]) -> str:
    errors = " and ".join(f"{sse:,.1f} with {delay} delay" for delay, sse in by_delay.items())
    return errors and f"The chain of releases is fitted, with a squared error (SSE) of {errors}."


def plan(row: Row) -> str:
    """A row of `plans`."""

    def when(end: str) -> str:
        moment, t = row[f"release_date{end}"], row[f"release_time{end}"]
        return day(moment) if moment else "no limit" if t is None else f"t = {t:,.1f}"

    has_range = row["release_time_lower"] is not None
    if row["release_time"] is None:
        return f"{'' if has_range else 'There is no plan. '}{row['reason']}"
    likely = f" (90% range: {when('_lower')} to {when('_upper')})" if has_range else ""
    cost = "" if row["cost"] is None else f", at an expected cost of {_amount(row['cost'])}"
    best = f"{'would be' if row['released_on'] else 'is'} {when('')}{likely}{cost}"
    return f"By the {row['model']} curve, the best time {best}. {row['reason']}"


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
