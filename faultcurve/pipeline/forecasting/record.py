"""The backtest stage: keep the project's record of past forecasts up to date."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import date

from faultcurve.config.settings import CountingRules
from faultcurve.models.forecasting.forecast import Pooled
from faultcurve.pipeline.counting import Rules
from faultcurve.pipeline.forecasting.actuals import fill_actuals
from faultcurve.pipeline.forecasting.origins import latest_origin, ledger_at
from faultcurve.pipeline.forecasting.pooled import shipped
from faultcurve.pipeline.forecasting.replay import Origin, Replay, past_origins, replay
from faultcurve.pipeline.job import Job
from faultcurve.version import __version__
from faultcurve.warehouse import loading, rows

# Origins times issues: bounds the memory held at once, and the time that a run gives to its record.
_MOST_ISSUES_AT_ONCE = 8_000_000
_BATCH = 8


def update_record(job: Job, pooled: Pooled | None = None) -> None:
    """`backtest` replays every origin. A run adds the ones that are missing, newest first."""
    pooled = pooled or shipped()
    latest = latest_origin(job)
    origins = past_origins(job, latest) if latest else []
    method = _method_digest(job, pooled)
    digests = {day: method + dates for day, dates in _calendar_digests(job, origins).items()}
    is_thorough = job.request.command == "backtest"
    reusable = job.cache.renew("origins", {str(day): each for day, each in digests.items()})
    kept = [] if is_thorough else [date.fromisoformat(day) for day in reusable]
    _forget_all_but(job, kept)
    if latest is None:
        return
    at_once = max(_MOST_ISSUES_AT_ONCE // (_issues(job) + 1), _BATCH)
    missing = [origin for origin in origins if origin.day not in kept]
    missing = missing if is_thorough else missing[:at_once]
    project = {"project": job.project.name}
    for made in _replay_all(job, missing, at_once, pooled, with_curves=is_thorough):
        rows.insert(job.connection, "internal.backtests", (row | project for row in made))
    fill_actuals(job, "internal.backtests", latest)


def _replay_all(
    job: Job, origins: Sequence[Origin], at_once: int, pooled: Pooled, *, with_curves: bool
) -> Iterator[list[rows.Row]]:
    if not origins:
        return
    rules = Rules.prepare(job)
    with job.progress.task(f"{job.project.name}: backtest", 2 * len(origins)) as task:
        for start in range(0, len(origins), at_once):
            replays = []
            for origin in origins[start : start + at_once]:
                replays.append(Replay(origin, ledger_at(rules, origin.day), pooled, with_curves))
                task.advance()
            batches = [replays[n : n + _BATCH] for n in range(0, len(replays), _BATCH)]
            made: list[rows.Row] = []
            for batch, result in zip(batches, job.parallel_map(replay, batches), strict=True):
                made += result
                task.advance(len(batch))
            yield made


def _method_digest(job: Job, pooled: Pooled) -> str:
    """A tracker's fingerprint outlasts edits to its issues; a file's does not."""
    source = loading.source_state(job.connection, job.project.name)
    counting = job.project.model_dump_json(include=set(CountingRules.model_fields))
    return _digest(__version__, pooled, counting, source and source.fingerprint)


def _calendar_digests(job: Job, origins: Sequence[Origin]) -> dict[date, str]:
    dates = job.connection.execute(
        "SELECT released_at::DATE, version FROM internal.versions "
        "WHERE project = ? AND released_at IS NOT NULL ORDER BY position",
        [job.project.name],
    ).fetchall()
    return {
        origin.day: _digest([release for release in dates if release[0] < origin.day])
        for origin in origins
    }


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _forget_all_but(job: Job, origins: list[date]) -> None:
    for table in ("backtests",):
        job.connection.execute(
            f"DELETE FROM internal.{table} "
            "WHERE project = ? AND NOT list_contains(?::DATE[], origin)",
            [job.project.name, origins],
        )


def _issues(job: Job) -> int:
    query = "SELECT count(*) FROM internal.rulings WHERE project = ?"
    return int(job.connection.execute(query, [job.project.name]).fetchall()[0][0])
