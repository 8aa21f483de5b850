"""The backtest stage: the forecasts that would have been made on past Mondays, and their scores.

An edit to an old issue, a counting rule or a release date redoes every origin after it. `--as-of`
leaves later cases in place.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import islice
from typing import TypeVar

import numpy as np
from duckdb import DuckDBPyConnection

from faultcurve.models.forecasting.baselines import extended_curves, rules_of_thumb
from faultcurve.models.forecasting.forecast import Pooled, inflow_kind, predict
from faultcurve.models.forecasting.ledger import HORIZONS, LIVE_WEEKS, Ledger
from faultcurve.pipeline.count import Rules
from faultcurve.pipeline.counted import Counted
from faultcurve.pipeline.forecast import as_rows, fill_actuals
from faultcurve.pipeline.history import History
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight, monday_of
from faultcurve.warehouse import loading, rows
from faultcurve.warehouse.rows import Row, select

log = logging.getLogger(__name__)
T = TypeVar("T")
AGES = (1, 4, 13, 26)
LEAST_FAULTS = 20
_QUARTER_WEEKS = 13
# Origins times issues: bounds the memory held at once, and the time that a run gives to backtests.
_MOST_ISSUES_AT_ONCE = 8_000_000
_BATCH = 8
_OF_RELEASES = ("releases", "small releases")


@dataclass(frozen=True)
class Origin:
    """A past Monday. Series without a release date to go by are tried once a quarter."""

    day: date
    releases: dict[str, datetime] = field(hash=False)  # those of a scored age, with their dates

    @property
    def is_quarterly(self) -> bool:
        return self.day.toordinal() // 7 % _QUARTER_WEEKS == 0


@dataclass(frozen=True)
class BacktestInput:
    origin: Origin
    ledger: Ledger
    pooled: Pooled
    with_curves: bool


def backtest(job: Job, pooled: Pooled | None = None) -> None:
    """The command `backtest` takes every origin. A run adds the missing ones, newest first."""
    name, is_thorough = job.project.name, job.request.command == "backtest"
    if (latest := Counted.of(job).origin) is None:
        job.cache.renew("origins", {})
        rows.replace(job.connection, "internal.backtests", name, [])
        return
    rules = Rules.of(job)
    # A look at the past leaves the later origins in place, so long as they are current.
    source = loading.source_state(job.connection, name)
    synced = monday_of(source.observed_until) if source and source.observed_until else latest
    origins = past_origins(rules, max(latest, synced))
    known = rules.inputs([origin.day for origin in origins])
    current = job.cache.renew(
        "origins", {str(o.day): known[o.day] | {"releases": o.releases} for o in origins}
    )
    kept = set() if is_thorough else current
    job.connection.execute(
        "DELETE FROM internal.backtests WHERE project = ? AND NOT list_contains(?::DATE[], origin)",
        [name, sorted(kept)],
    )
    missing = [origin for origin in origins if str(origin.day) not in kept]
    due = [origin for origin in missing if origin.day + min(HORIZONS) * WEEK <= latest]
    due = due if is_thorough else due[: origins_at_once(job)]
    job.cache.forget("origins", [str(origin.day) for origin in missing if origin not in due])
    _add_cases(job, due, pooled or Pooled.shipped())
    job.connection.execute(
        "UPDATE internal.backtests SET actual = NULL "
        "WHERE project = ? AND origin + 7 * horizon_weeks > ? AND actual IS NOT NULL",
        [name, max(latest, synced)],
    )
    fill_actuals(job, "internal.backtests", latest)


def origins_at_once(job: Job) -> int:
    return max(_MOST_ISSUES_AT_ONCE // (History.of(job).issues + 1), _BATCH)


def _add_cases(job: Job, origins: Sequence[Origin], pooled: Pooled) -> None:
    with_curves = job.request.command == "backtest"
    if not origins:
        return
    history = History.of(job)
    inputs = (BacktestInput(o, history.on(o.day), pooled, with_curves) for o in origins)
    with job.progress.task(f"{job.project.name}: backtest", len(origins)) as task:
        for done, made in in_batches(job, forecast_from_origins, inputs):
            rows.insert(job.connection, "internal.backtests", made)
            task.advance(done)


def in_batches(
    job: Job, work: Callable[[list[T]], list[Row]], inputs: Iterator[T]
) -> Iterator[tuple[int, list[Row]]]:
    """The project's rows, from as many inputs as may be held at once, and how many that was."""
    at_once = origins_at_once(job)
    while some := list(islice(inputs, at_once)):
        batches = [some[n : n + _BATCH] for n in range(0, len(some), _BATCH)]
        made = (row for batch in job.parallel_map(work, batches) for row in batch)
        yield len(some), [row | {"project": job.project.name} for row in made]


def past_origins(rules: Rules, latest: date) -> list[Origin]:
    """Those whose shortest horizon has ended, newest first."""
    releases: dict[date, dict[str, datetime]] = defaultdict(dict)
    for release in rules.versions(None).dated_releases():
        for age in AGES:
            at = release["released_at"]
            releases[monday_of(at) + age * WEEK][release["version"]] = at
    (first,) = rules.connection.execute("SELECT min(created_at) FROM candidates").fetchall()[0]
    weeks = range(min(HORIZONS), (latest - monday_of(first)) // WEEK if first else 0)
    origins = (Origin(day := latest - n * WEEK, releases.get(day, {})) for n in weeks)
    return [origin for origin in origins if origin.releases or origin.is_quarterly]


def cases_at(origin: Origin, ledger: Ledger) -> dict[str | None, int | None]:
    """The series that count as cases, each with its age in weeks if it is a release."""
    cases: dict[str | None, int | None] = {
        name: (origin.day - monday_of(released_at)) // WEEK
        for name, released_at in origin.releases.items()
        if len(ledger.day) and inflow_kind(ledger, name)  # a closed window cannot be missed
    }
    if origin.is_quarterly:
        recent = ledger.version[ledger.faults_of(None) & (ledger.reported >= -LIVE_WEEKS)]
        undated = np.intersect1d(recent, np.flatnonzero(~ledger.is_dated))
        for name in (None, *(ledger.names[n] for n in undated)):
            if ledger.faults_of(name).sum() >= LEAST_FAULTS:
                cases[name] = None
    return cases


def forecast_from_origins(inputs: list[BacktestInput]) -> list[Row]:
    """Ours, by the code that makes the latest forecast, and the baselines."""
    made: list[Row] = []
    for each in inputs:
        origin, start = each.origin, midnight(each.origin.day)
        # A file has no word of a release until a report names it.
        ledger = each.ledger.dating(
            {
                n: (at - start) / WEEK
                for n, at in origin.releases.items()
                if n not in each.ledger.names
            }
        )
        if not (cases := cases_at(origin, ledger)):
            continue
        tried = [("faultcurve", ours) for ours in predict(ledger, each.pooled, list(cases))]
        for name in cases:
            tried += rules_of_thumb(ledger, name)
            tried += extended_curves(ledger, name) if each.with_curves else ()
        methods, forecasts = zip(*tried, strict=True)
        about = {
            name: {"age_weeks": age, "faults_at_origin": int(ledger.faults_of(name).sum())}
            for name, age in cases.items()
        }
        made += (
            row | about[row["version"]] | {"method": method}
            for method, row in zip(methods, as_rows(ledger, origin.day, forecasts), strict=True)
        )
    return made


def read_scores(connection: DuckDBPyConnection, projects: list[str]) -> list[Row]:
    """Ours first among the methods. Warns of each project that had no release to score."""
    scores = select(
        connection,
        """
        SELECT * REPLACE (
            round(mean_error, 2) AS mean_error, round(median_error, 2) AS median_error,
            round(coverage, 3) AS coverage, round(mean_width, 1) AS mean_width,
            round(interval_score, 1) AS interval_score
        )
        FROM backtest_scores WHERE list_contains(?, project)
        ORDER BY project,
            list_position(['releases', 'small releases', 'undated', 'project'], series),
            list_position(['detected', 'corrected', 'open'], metric), horizon_weeks,
            method <> 'faultcurve', method
        """,
        [projects],
    )
    scored = {score["project"] for score in scores if score["series"] in _OF_RELEASES}
    for project in projects:
        if project not in scored:
            log.warning(
                "%s has no release to backtest: that takes dated issues, a release date "
                "(see `release_dates`), and four more weeks of history.",
                project,
            )
    return scores
