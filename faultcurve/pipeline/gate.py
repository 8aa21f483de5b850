"""Checks a release against thresholds. What cannot be checked fails."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from faultcurve.config import Project
from faultcurve.config.settings import Gate
from faultcurve.errors import InputError
from faultcurve.plurals import counted
from faultcurve.records import DOUBTS
from faultcurve.warehouse.reading import read_versions
from faultcurve.warehouse.rows import Row, select

_TRENDS = ("rising", "flat", "falling")


@dataclass(frozen=True)
class Check:
    project: str
    version: str
    check: str
    passed: bool
    reason: str


def check_release(
    connection: DuckDBPyConnection, project: Project, tag: str, gate: Gate
) -> list[Check]:
    """The data's freshness and amount, and then each threshold that is set."""
    if gate.max_open is None and gate.max_forecast is None and gate.trend is None:
        raise InputError(
            "The gate has no thresholds, so it would pass anything. Give --max-open, "
            f"--max-forecast or --trend, or set them in the `gate` table of {project.name}."
        )
    status = _status(connection, project, tag)
    results = {"freshness": _freshness(status), "data": _enough_data(status, gate, project)}
    if gate.max_open is not None:
        results["open"] = _open_faults(status, gate.max_open)
    if gate.max_forecast is not None:
        results["forecast"] = _forecast(connection, status, gate, gate.max_forecast)
    if gate.trend is not None:
        results["trend"] = _trend(status, gate, gate.trend)
    return [Check(project.name, status["version"], name, *each) for name, each in results.items()]


def _status(connection: DuckDBPyConnection, project: Project, tag: str) -> Row:
    versions = {row["version"]: row for row in read_versions(connection, [project.name])}
    if (version := project.version_of(tag, versions)) is None:
        remedy = (
            f"Its latest are {', '.join([*versions][-10:])}; "
            "`faultcurve status --all` lists them all."
            if versions
            else f"It has no versions yet: see what `faultcurve run {project.name}` finds."
        )
        raise InputError(f"{project.name} has no version {tag!r}. {remedy}")
    (source,) = select(connection, "FROM projects WHERE project = ?", [project.name])
    return source | versions[version]


def _freshness(status: Row) -> tuple[bool, str]:
    remedy = f"Use `faultcurve run {status['project']}` first."
    if status["last_error"]:
        return False, f"The last run failed: {status['last_error']}"
    if status["is_stale"]:
        return False, f"The tracker was last synced on {status['synced_at']:%Y-%m-%d}. {remedy}"
    if status["judged_at"] is None:
        return False, f"It has been synced, but has no verdict or forecasts yet. {remedy}"
    if status["is_outdated"]:
        return False, f"The counts have changed since the verdict and the forecasts. {remedy}"
    if status["as_of"]:
        return True, f"The figures are those of `--as-of {status['as_of']}`, not today's."
    until = status["observed_until"]
    return True, f"The data runs to {until:%Y-%m-%d}." if until else "A count table has no dates."


def _enough_data(status: Row, gate: Gate, project: Project) -> tuple[bool, str]:
    faults = counted(status["faults"], "fault")
    if status["verdict"] == "not judged":
        return False, f"{faults} counted, but not yet judged."
    is_small_window = (
        status["verdict"] == "superseded" and status["faults"] < project.fit.min_faults
    )
    if status["verdict"] != "too little data" and not is_small_window:
        return True, f"{faults} counted."
    if gate.allow_little_data:
        return True, f"Too little data, which is allowed. {status['reason']}"
    return False, f"Too little data. {status['reason']} --allow-little-data accepts that."


def _open_faults(status: Row, most: int) -> tuple[bool, str]:
    if not status["has_fix_times"]:
        return False, "The source has no fix times, so open faults cannot be counted."
    if (still_open := status["open_faults"]) is None:
        return False, "The table corrects more faults than it detects, so its backlog is unknown."
    carried = ", with any that earlier releases left" if status["kind"] == "counts" else ""
    return still_open <= most, f"{still_open:,} open{carried}; the limit is {most:,}."


def _forecast(
    connection: DuckDBPyConnection, status: Row, gate: Gate, most: int
) -> tuple[bool, str]:
    if status["verdict"] == "superseded":
        return False, f"It can get no more reports, so a forecast tests nothing. {status['reason']}"
    if status["doubt"] == "unlabelled":
        return False, f"No forecast can be trusted, as {_doubt(status)}."
    found = select(
        connection,
        "FROM forecasts WHERE project = ? AND version = ? AND metric = 'detected' "
        "AND horizon_weeks = ?",
        [status["project"], status["version"], gate.horizon_weeks],
    )
    if not found:
        return False, "It has no forecast: that takes a run, a week of issues, and a live version."
    forecast = found[0]
    limited = "the interval's upper end" if gate.bound == "upper" else "the forecast"
    return forecast[gate.bound] <= most, (
        f"{forecast['median']:,} more ({forecast['lower']:,} to {forecast['upper']:,}) forecast "
        f"in the {gate.horizon_weeks} weeks from {forecast['origin']}; the limit on {limited} is "
        f"{most:,}. {forecast['record']}"
    )


def _doubt(status: Row) -> str:
    return f"{DOUBTS[status['doubt']]} {status['doubt_since']}"


def _trend(status: Row, gate: Gate, worst: str) -> tuple[bool, str]:
    if status["doubt"]:
        return False, f"No trend can be trusted, as {_doubt(status)}."
    if status["trend"] is None:
        is_excused = gate.allow_little_data and status["verdict"] == "too little data"
        return is_excused, f"No trend can be told. {status['reason']}"
    wanted = _TRENDS[_TRENDS.index(worst) :]
    return status["trend"] in wanted, (
        f"The trend is {status['trend']}; it must be {' or '.join(wanted)}. {status['reason']}"
    )
