"""The outlook stage: each release against the usual one, today and on set days of its past.

The forecast starts at 00:00 UTC. Faults reported since then are in `faults_so_far`, and the
forecast allows for at least that many.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from faultcurve.models.forecasting.forecast import Pooled
from faultcurve.models.forecasting.ledger import Ledger
from faultcurve.models.forecasting.outlook import EarlyDays, Evidence, early_paths, judge
from faultcurve.pipeline.backtest import in_batches, origins_at_once
from faultcurve.pipeline.count import Rules, last_day
from faultcurve.pipeline.counted import Counted
from faultcurve.pipeline.history import History
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight
from faultcurve.versions import is_prerelease, version_number
from faultcurve.warehouse import rows
from faultcurve.warehouse.rows import Row

AGES = (0, 7, 28)  # days
_LEAST_REPORTS = 20  # in the project before a release, for that release to be a case
_DAY = timedelta(days=1)
_DOUBTS = {
    "unlabelled": "the bug label has been out of use since {}, so few faults say little",
    "reports_stop": "the file's reports stop on {}, so few faults say little",
}


@dataclass(frozen=True)
class Case:
    """A release on one day of its past. Its own date is taken as known, and no later one."""

    version: str
    released_at: datetime
    age_days: int

    @property
    def day(self) -> date:
        return _day_of(self.released_at) + self.age_days * _DAY

    @property
    def key(self) -> str:
        return f"{self.age_days} {self.version}"


def outlook(job: Job, pooled: Pooled | None = None) -> None:
    name, observed_until = job.project.name, Counted.of(job).observed_until
    if observed_until is None:  # a count table has no calendar
        job.cache.renew("outlooks", {})
        for table in ("outlooks", "outlook_backtests"):
            rows.replace(job.connection, f"internal.{table}", name, [])
        return
    today, rules, pooled = _day_of(observed_until), Rules.of(job), pooled or Pooled.shipped()
    history = History.of(job)
    # With the running day, so that every count is the one that `faults` gives.
    present = history.before(today + _DAY, known_on=job.request.as_of)
    _backtest(job, rules, pooled, today, EarlyDays(present, today=-1))
    made = _outlooks(job, history, pooled, today, present)
    rows.replace(job.connection, "internal.outlooks", name, made)


def _outlooks(
    job: Job, history: History, pooled: Pooled, today: date, present: Ledger
) -> Iterator[Row]:
    counted = Counted.of(job)
    releases = [
        v for v in counted.versions if v["is_release"] and (v["released_at"] or v["planned_at"])
    ]
    planned = {r["version"]: _day_of(r["planned_at"]) for r in releases if not r["released_at"]}
    # One that is overdue has yet to start on its early days.
    dates = {name: midnight(max(day, today + _DAY)) for name, day in planned.items()}
    dates |= {r["version"]: r["released_at"] for r in releases if r["released_at"]}
    days = EarlyDays(_dated(present, today + _DAY, dates), today=-1)
    evidence = [Evidence(days, release["version"]) for release in releases]
    paths = {}
    if running := {e.name: e.reported_today for e in evidence if not e.is_final}:
        starts = dates | {name: midnight(max(day, today)) for name, day in planned.items()}
        ledger = _dated(history.on(today), today, {name: starts[name] for name in running})
        ledger = replace(ledger, backports=present.backports)
        if len(ledger.day):
            made = early_paths(ledger, pooled, list(running), list(running.values()))
            paths = dict(zip(running, made, strict=True))
    first_forecasts = _on_release_day(job)
    doubt, doubt_since = counted.doubt, counted.doubt_since
    for each in evidence:
        is_doubted = doubt and _day_of(dates[each.name]) + days.span * _DAY > doubt_since
        first, day = first_forecasts.get(each.name, {}), planned.get(each.name)
        judged = judge(
            each,
            paths.get(each.name),
            on_release_day=first.get("median"),
            doubt=_DOUBTS[doubt].format(doubt_since) if doubt and is_doubted else None,
            due=f"{'Overdue since' if day < today else 'Planned for'} {day}" if day else None,
        )
        yield (
            vars(judged)
            | _by_day(each, first or vars(judged), judged.usual)
            | {
                "released_on": day or _day_of(dates[each.name]),
                "age_days": min((today - day).days, 0) if day else each.age,
                "early_days": days.span,
                "is_planned": day is not None,
                "is_final": each.is_final,
                "comparable_versions": [days.ledger.names[n] for n in each.comparables],
            }
        )


def _by_day(evidence: Evidence, first_forecast: Row, usual: float | None) -> Row:
    """The release's running total, and the band that it is drawn against."""
    begun = evidence.age + 2 if evidence.age >= 0 else 0
    own: Row = {"faults_by_day": evidence.own[:begun].tolist()}
    if usual is None:
        return own
    if evidence.days.by_window:
        shares = np.linspace(0, 1, evidence.days.span + 1)
        band = [np.round(first_forecast[n] * shares, 2) for n in ("median", "lower", "upper")]
    else:
        band = [summary(evidence.theirs, axis=0) for summary in (np.median, np.min, np.max)]
    return own | dict(zip(("usual_by_day", "lower_by_day", "upper_by_day"), band, strict=True))


def _on_release_day(job: Job) -> dict[str, Row]:
    query = "FROM internal.outlook_backtests WHERE project = ? AND age_days = 0"
    return {row["version"]: row for row in rows.select(job.connection, query, [job.project.name])}


def _backtest(job: Job, rules: Rules, pooled: Pooled, today: date, days: EarlyDays) -> None:
    """Work out the cases that are new, or whose past has changed, and say how all have ended."""
    name = job.project.name
    # A look at the past leaves the later cases in place, so long as they are current.
    synced = last_day(replace(job, request=replace(job.request, as_of=None))) or today
    cases = [case for case in _cases(rules, days.span) if case.day <= max(today, synced)]
    known = rules.inputs(sorted({case.day for case in cases}))
    kept = job.cache.renew("outlooks", {c.key: {**known[c.day], "case": c} for c in cases})
    job.connection.execute(
        "DELETE FROM internal.outlook_backtests "
        "WHERE project = ? AND NOT list_contains(?::VARCHAR[], age_days || ' ' || version)",
        [name, sorted(kept)],
    )
    missing = [case for case in cases if case.key not in kept]
    due = _due(job, missing, today, days)
    job.cache.forget("outlooks", [case.key for case in set(missing) - set(due)])
    if due:
        _add_cases(job, pooled, due)
    ended = [n for n, day in enumerate(days.ledger.release_day) if day + days.span <= days.today]
    job.connection.execute(
        "UPDATE internal.outlook_backtests "
        "SET actual = ($counts::BIGINT[])[list_position($names::VARCHAR[], version)] "
        "WHERE project = $project",
        {
            "project": name,
            "names": [days.ledger.names[n] for n in ended],
            "counts": days.by_day(np.array(ended, dtype=int))[:, -1].astype(int).tolist(),
        },
    )


def _cases(rules: Rules, span: int) -> list[Case]:
    """Newest first. Whether each had enough of a past to be a case is seen on its day."""
    return [
        Case(release["version"], release["released_at"], age)
        for release in reversed(rules.versions(None).dated_releases())
        if version_number(release["version"]) and not is_prerelease(release["version"])
        if not (release["is_backport"] and rules.split == "window")
        for age in AGES
        if age < span
    ]


def _due(job: Job, missing: Sequence[Case], today: date, days: EarlyDays) -> list[Case]:
    """Those that can be scored: on a very large project, a run takes only the newest. And those
    that today's outlooks rest on."""
    needed = [c for c in missing if days.by_window and c.age_days == 0 and c.day <= today]
    ended = [c for c in missing if _day_of(c.released_at) + days.span * _DAY <= today]
    if job.request.command != "backtest":
        ended = ended[: origins_at_once(job)]
    return list(dict.fromkeys(needed + ended))


@dataclass(frozen=True)
class _CaseInput:
    case: Case
    ledger: Ledger
    pooled: Pooled
    on_release_day: int | None


def _add_cases(job: Job, pooled: Pooled, cases: Sequence[Case]) -> None:
    history = History.of(job)
    with job.progress.task(f"{job.project.name}: outlook", len(cases)) as task:
        # Day 0 goes first: under the window split, it sets what is usual on the later days.
        for is_later in (False, True):
            usual = {version: row["median"] for version, row in _on_release_day(job).items()}
            inputs = (
                _CaseInput(case, history.on(case.day), pooled, usual.get(case.version))
                for case in cases
                if (case.age_days > 0) == is_later
            )
            for done, made in in_batches(job, _outlooks_of_cases, inputs):
                rows.insert(job.connection, "internal.outlook_backtests", made)
                task.advance(done)


def _outlooks_of_cases(inputs: list[_CaseInput]) -> list[Row]:
    made = []
    for each in inputs:
        case = each.case
        ledger = _dated(each.ledger, case.day, {case.version: case.released_at})
        evidence = Evidence(EarlyDays(ledger), case.version)
        if evidence.recent_median is None or np.sum(ledger.day < evidence.day) < _LEAST_REPORTS:
            continue
        (paths,) = early_paths(ledger, each.pooled, [case.version], [0])
        judged = judge(evidence, paths, on_release_day=each.on_release_day)
        about = {"released_on": _day_of(case.released_at), "recent_median": evidence.recent_median}
        made.append(vars(judged) | about)
    return made


def _dated(ledger: Ledger, origin: date, dates: dict[str, datetime]) -> Ledger:
    return ledger.dating({name: (at - midnight(origin)) / WEEK for name, at in dates.items()})


def _day_of(moment: datetime) -> date:
    return moment.astimezone(UTC).date()
