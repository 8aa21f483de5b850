"""Checks a release, or a whole project, against thresholds. What cannot be checked fails."""

from dataclasses import dataclass
from datetime import UTC, date, timedelta

from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.config.settings import Gate
from faultcurve.errors import InputError
from faultcurve.pipeline.gate.subject import Subject
from faultcurve.plurals import counted, some
from faultcurve.vocabulary import is_below_severe
from faultcurve.warehouse.rows import Row

_TRENDS = ("rising", "flat", "falling")
_NO_FIX_TIMES = "The source has no fix times, so open faults cannot be counted."

_Answer = tuple[bool, str]  # whether it passed, and why


@dataclass(frozen=True)
class Check:
    project: str
    version: str | None  # None for the whole project
    check: str
    passed: bool
    reason: str


def check_gate(
    connection: DuckDBPyConnection,
    project: Project,
    tag: str | None,
    gate: Gate,
    as_of: date | None = None,
) -> list[Check]:
    """The data's freshness and amount, and then each threshold that is set."""
    if not gate.has_thresholds:
        raise InputError(
            "The gate has no thresholds, so it would pass anything. Give --max-open, "
            "--max-severe, --not-worse, --max-forecast or --trend, or set them in the `gate` "
            f"table of {project.name}."
        )
    subject = Subject.find(connection, project, tag)
    answers = {"freshness": _freshness(subject, as_of), "data": _enough_data(subject, gate)}
    if gate.max_open is not None:
        answers["open"] = _open_faults(subject, gate.max_open)
    if gate.max_severe is not None:
        answers["severe"] = _severe_faults(subject, gate.max_severe)
    if gate.not_worse:
        answers["outlook"] = _outlook(subject, gate)
    if gate.max_forecast is not None:
        answers["forecast"] = _forecast(subject, gate, gate.max_forecast)
    if gate.trend is not None:
        answers["trend"] = _trend(subject, gate, gate.trend)
    return [Check(project.name, subject.name, name, *each) for name, each in answers.items()]


def _freshness(subject: Subject, as_of: date | None) -> _Answer:
    source = subject.source
    run = f"faultcurve run {subject.project.name}" + (f" --as-of {as_of}" if as_of else "")
    remedy = f"Use `{run}` first."
    if source["last_error"]:
        return False, f"The last run failed: {source['last_error']}"
    if as_of and subject.is_count_table:
        return False, "A count table has no dates, so --as-of does not apply."
    if source["as_of"] != as_of:
        held = f"those of `--as-of {source['as_of']}`" if source["as_of"] else "the latest"
        wanted = f"those of {as_of}" if as_of else "the latest"
        return False, f"The figures are {held}, not {wanted}. {remedy}"
    synced_on = source["synced_at"].astimezone(UTC).date()
    if source["is_stale"] and not (as_of and as_of <= synced_on):
        return False, f"The tracker was last synced on {synced_on}. {remedy}"
    if subject.release and subject.release["judged_at"] is None:
        return False, f"It has been synced, but has no verdict or forecasts yet. {remedy}"
    if _is_outdated(subject):
        return False, f"The counts have changed since the verdict and the forecasts. {remedy}"
    if as_of:
        return True, f"The figures are those of `--as-of {as_of}`, as asked."
    day = subject.last_day
    return True, f"The data runs to {day}." if day else "A count table has no dates."


def _is_outdated(subject: Subject) -> bool:
    if subject.release and not subject.answers_for_project:
        return bool(subject.release["is_outdated"])
    if subject.versions or subject.last_day is None:
        return any(row["is_outdated"] for row in subject.versions.values())
    monday = subject.last_day - timedelta(days=subject.last_day.weekday())
    query = "FROM forecasts WHERE project = $project AND origin = $monday LIMIT 1"
    return not subject.select(query, monday=monday)


def _enough_data(subject: Subject, gate: Gate) -> _Answer:
    """Few faults are evidence, unless something else explains them."""
    release, least = subject.release, subject.project.fit.min_faults
    if release is None:
        query = "SELECT coalesce(sum(detected), 0) AS n FROM weekly_counts WHERE project = $project"
        count = subject.select(query)[0]["n"]
        faults = f"{counted(count, 'fault')} counted in the project"
        is_ample = subject.is_count_table and count >= least
    else:
        faults = f"{counted(release['faults'], 'fault')} counted"
        if release["verdict"] == "not judged":
            return False, f"{faults}, but not yet judged."
        is_small_window = release["verdict"] == "superseded" and release["faults"] < least
        is_ample = release["verdict"] != "too little data" and not is_small_window
        # However many it had before, its latest faults are not being counted.
        is_ample &= not (subject.source["doubt"] == "unlabelled" and release["is_live"])
    if is_ample:
        return True, f"{faults}."
    if (why := subject.why_few_say_little) is None:
        return True, f"{faults}, and reports are coming in."
    is_window = release and release["verdict"] == "superseded" and not subject.answers_for_project
    said = release["reason"] if release and is_window else f"{faults}, but {why}."
    if gate.allow_little_data:
        return True, f"Too little data, which is allowed. {said}"
    return False, f"Too little data. {said} --allow-little-data accepts that."


def _open_faults(subject: Subject, most: int) -> _Answer:
    if not subject.source["has_fix_times"]:
        return False, _NO_FIX_TIMES
    if subject.is_count_table:
        return _open_in_table(subject, most)
    count = sum(fault["is_own"] for fault in subject.open_faults)
    said = f"{count:,} open{_whose(subject)}; the limit is {most:,}."
    if others := sum(f["is_named"] and not f["is_own"] for f in subject.open_faults):
        said += f" Not counted: {others:,} more that only list it as an affected or a fix version."
    return count <= most, said


def _open_in_table(subject: Subject, most: int) -> _Answer:
    """A table's backlog is carried on, so the last version's is the project's."""
    count = (subject.release or [*subject.versions.values()][-1])["open_faults"]
    if count is None:
        return False, "The table corrects more faults than it detects, so its backlog is unknown."
    said = f"{count:,} open, with any that earlier releases left; the limit is {most:,}."
    return count <= most, said


def _whose(subject: Subject) -> str:
    if subject.name is None:
        return " in the project"
    if not subject.answers_for_project:
        return f", with those of {', '.join(subject.prereleases)}" if subject.prereleases else ""
    less = ", less those that state a newer line" if subject.later_lines else ""
    return f" in the project{less}, which a new tag ships with"


def _severe_faults(subject: Subject, most: int) -> _Answer:
    (used,) = subject.select("""
        SELECT bool_or(is_severe) AS any_severe,
            coalesce(list(DISTINCT severity) FILTER (severity IS NOT NULL), []) AS severities
        FROM faults JOIN issues USING (project, issue_key) WHERE project = $project
    """)
    severities = sorted(used["severities"])
    if not used["any_severe"] and not severities:
        return False, (
            "No fault has a severity, so severe faults cannot be counted. Name the field under "
            "`columns`, or the labels under `severe`."
        )
    is_understood = subject.project.severe is not None or any(map(is_below_severe, severities))
    if not used["any_severe"] and not is_understood:
        return False, f"Set `severe` to say which severities are severe: {some(severities)}."
    if not subject.source["has_fix_times"]:
        return False, _NO_FIX_TIMES
    faults = [fault for fault in subject.open_faults if fault["is_own"] or fault["is_named"]]
    keys = [fault["issue_key"] for fault in faults if fault["is_severe"]]
    said = f"{counted(len(keys), 'severe fault')} open{_whose(subject)}; the limit is {most:,}."
    if keys:
        said += f" Oldest first: {some(keys)}."
    if not used["any_severe"]:
        said += f" No fault has ever been severe; the severities are {some(severities)}."
    if unrated := sum(not fault["is_severe"] and not fault["severity"] for fault in faults):
        said += f" No severity is given for {unrated:,} of the {len(faults):,} open."
    return len(keys) <= most, said


def _outlook(subject: Subject, gate: Gate) -> _Answer:
    """Only `worse than usual` speaks against a release, but one with no rating is not checked."""
    outlook = subject.outlook
    if outlook is None:
        return _unrated(subject, gate, _why_no_outlook(subject))
    release = subject.versions.get(outlook["version"], {})
    if outlook["released_on"] != (release.get("released_on") or release.get("planned_on")):
        return False, f"Its date has changed since the outlook. {_run_first(subject)}"
    if outlook["rating"] == "unrated":
        return _unrated(subject, gate, f"{outlook['version']} is unrated. {outlook['reason']}")
    said = f"{outlook['version']}: {outlook['rating']}. {outlook['reason']}"
    if outlook["rating"] == "worse than usual":
        return False, said
    ends = outlook["released_on"] + timedelta(days=outlook["early_days"])
    if subject.doubt and ends > subject.source["doubt_since"]:
        return False, f"No rating can be trusted, as {subject.doubt}."
    if subject.silence and ends > subject.silence.since:
        return _unrated(subject, gate, f"Its rating says little, as {subject.silence.said}.")
    return True, said


def _unrated(subject: Subject, gate: Gate, why: str) -> _Answer:
    if subject.doubt:
        return False, f"No rating can be trusted, as {subject.doubt}."
    if gate.allow_little_data:
        return True, f"Not checked, which is allowed. {why}"
    return False, f"{why} --allow-little-data accepts that."


def _why_no_outlook(subject: Subject) -> str:
    release = subject.release
    if subject.is_count_table:
        return "A count table has no outlook."
    if subject.name is None and subject.newest is None:
        return "No release has a date, so there is none to rate."
    if release and not release["is_release"]:
        return "It is not a release, so it has no outlook."
    if subject.name is None or (release and (release["released_on"] or release["planned_on"])):
        return f"There is no outlook yet. {_run_first(subject)}"
    if release is None and not subject.is_upcoming:
        return "A backport has no outlook when reports are counted by their date."
    return "It has no date, and so no outlook. Give one under `planned_dates` or `release_dates`."


def _run_first(subject: Subject) -> str:
    return f"Use `faultcurve run {subject.project.name}` first."


def _forecast(subject: Subject, gate: Gate, most: int) -> _Answer:
    release = subject.release
    if release and release["verdict"] == "superseded":
        closed = release["reason"]
        return False, f"It can get no more reports, so a forecast tests nothing. {closed}"
    if subject.source["doubt"] == "unlabelled":
        return False, f"No forecast can be trusted, as {subject.doubt}."
    # Until it ships, a release takes no reports by their date, and its own forecast is too low.
    is_of_project = subject.answers_for_project and not (release and release["released_on"])
    found = subject.select(
        "FROM forecasts WHERE project = $project AND version IS NOT DISTINCT FROM $version "
        "AND metric = 'detected' AND horizon_weeks = $weeks",
        version=None if is_of_project else subject.name,
        weeks=gate.horizon_weeks,
    )
    if not found:
        return False, "It has no forecast: that takes a run, a week of issues, and a live version."
    forecast = found[0]
    limited = "the interval's upper end" if gate.bound == "upper" else "the forecast"
    return forecast[gate.bound] <= most, (
        f"{forecast['median']:,} more ({forecast['lower']:,} to {forecast['upper']:,}) forecast "
        f"{'for the project ' if is_of_project else ''}in the {gate.horizon_weeks} weeks from "
        f"{forecast['origin']}; the limit on {limited} is {most:,}. {forecast['record']}"
    )


def _trend(subject: Subject, gate: Gate, worst: str) -> _Answer:
    if subject.doubt:
        return False, f"No trend can be trusted, as {subject.doubt}."
    judged = subject.release or _judge_project(subject)
    if judged["trend"] is None:
        is_excused = gate.allow_little_data and judged["verdict"] == "too little data"
        return is_excused, f"No trend can be told. {judged['reason']}"
    wanted = _TRENDS[_TRENDS.index(worst) :]
    whose = "The" if subject.release else "The project's"
    return judged["trend"] in wanted, (
        f"{whose} trend is {judged['trend']}; it must be {' or '.join(wanted)}. {judged['reason']}"
    )


def _judge_project(subject: Subject) -> Row:
    """As a version is judged. No run stores this, so only this check waits for NumPy to load."""
    import numpy as np

    from faultcurve.models.forecasting.verdict import LEAST_INTERVALS, judge

    if subject.is_count_table:
        return {"trend": None, "verdict": None, "reason": "Name one of the table's versions."}
    weeks = subject.select(
        "FROM project_weekly_counts WHERE project = $project AND is_complete ORDER BY week_start"
    )
    counts, least = np.array([w["detected"] for w in weeks], float), subject.project.fit.min_faults
    if len(counts) < LEAST_INTERVALS or counts.sum() < least:
        reason = f"That takes {counted(least, 'fault')} and {LEAST_INTERVALS} whole weeks."
        return {"trend": None, "verdict": "too little data", "reason": reason}
    return vars(judge(counts, np.arange(1.0, len(counts) + 1)))
