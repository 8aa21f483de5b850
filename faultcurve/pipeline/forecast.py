"""The forecast stage: every live version, and the project as a whole."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from faultcurve.models.forecasting.forecast import Forecast, Pooled, inflow_kind, predict
from faultcurve.models.forecasting.ledger import Ledger, OutcomeCode
from faultcurve.models.series import Flags, Ints
from faultcurve.pipeline.counted import Counted
from faultcurve.pipeline.history import History
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight, monday_of
from faultcurve.warehouse import rows

_DETECTED, _CORRECTED, _OPEN = range(3)
# Weeks are numbered from $origin, as in its ledger.
_ENDED = f"""
    SELECT
        rowid AS row, version, kind = 'project' AS is_project,
        CASE metric WHEN 'detected' THEN {_DETECTED} WHEN 'corrected' THEN {_CORRECTED}
            ELSE {_OPEN} END AS metric,
        (origin - $origin) // 7 AS first_week, first_week + horizon_weeks AS end_week,
        coalesce(actual, -1) AS actual
    FROM {{}} WHERE project = $project AND end_week <= 0
"""


def forecast(job: Job) -> None:
    """Forecasts that come out as before stay those of the run that first made them."""
    made: list[rows.Row] = []
    counted = Counted.of(job)
    if origin := counted.origin:
        live = counted.live_versions(origin)
        ledger = _with_new_releases(counted, History.of(job).on(origin), origin)
        ledger = ledger.including(live)
        if len(ledger.reported):
            forecasts = predict(ledger, Pooled.shipped(), [None, *live])
            made += as_rows(ledger, origin, forecasts)
        fill_actuals(job, "internal.forecast_history", origin)
    if not rows.are_stored(job.connection, "internal.forecasts", job.project.name, made):
        stamped = (row | {"run_id": job.run_id} for row in made)
        rows.replace(job.connection, "internal.forecasts", job.project.name, stamped)


def _with_new_releases(counted: Counted, ledger: Ledger, origin: date) -> Ledger:
    """Knowing of those made in the running week, which take reports from the release before."""
    start = midnight(origin)
    made = [
        v for v in counted.versions if v["released_at"] and monday_of(v["released_at"]) == origin
    ]
    ledger = ledger.dating({v["version"]: (v["released_at"] - start) / WEEK for v in made})
    backports = {v["version"] for v in made if v["is_backport"]}
    return replace(ledger, backports=ledger.backports | backports)


def has_new_forecasts(job: Job) -> bool:
    query = "SELECT 1 FROM internal.forecasts WHERE project = ? AND run_id = ? LIMIT 1"
    return bool(job.connection.execute(query, [job.project.name, job.run_id]).fetchall())


def add_to_history(job: Job) -> None:
    """Make the stored forecasts this run's, new or not."""
    job.connection.execute(
        "UPDATE internal.forecasts SET run_id = ? WHERE project = ?", [job.run_id, job.project.name]
    )
    job.connection.execute(
        "INSERT INTO internal.forecast_history BY NAME FROM internal.forecasts WHERE project = ?",
        [job.project.name],
    )


def as_rows(ledger: Ledger, origin: date, forecasts: Iterable[Forecast]) -> Iterator[rows.Row]:
    for each in forecasts:
        kind = inflow_kind(ledger, each.version) or "superseded"
        yield {**vars(each), "origin": origin, "kind": kind}


def fill_actuals(job: Job, table: str, origin: date) -> None:
    """Set `actual` wherever the horizon has ended by that Monday."""
    given = {"project": job.project.name, "origin": origin}
    ended = job.connection.execute(_ENDED.format(table), given).fetchnumpy()
    if not len(ended["row"]):
        return
    ledger = History.of(job).before(origin, known_on=job.request.as_of)
    # The first series is the reports with no version, so "from there on" is the whole project.
    places: dict[object, int] = {name: n for n, name in enumerate([None, *ledger.names])}
    series = np.array([places.get(name, -1) for name in ended["version"].tolist()])
    weeks, limits = np.unique([ended["first_week"], ended["end_week"]], return_inverse=True)
    totals = _totals_before(ledger, weeks)
    metric = ended["metric"]
    # The newest window is forecast to take the whole inflow, so later windows count too.
    onwards = totals[:, ::-1].cumsum(axis=1)[:, ::-1]
    start, end = np.where(
        ended["is_project"], onwards[metric, series, limits], totals[metric, series, limits]
    )
    actual = end - np.where(metric == _OPEN, 0, start)
    is_new = (series >= 0) & (actual != ended["actual"])
    if is_new.any():
        changes = np.column_stack([ended["row"], actual])[is_new]
        job.connection.execute(
            f"""
            UPDATE {table} f SET actual = change[2]
            FROM (SELECT unnest(?::JSON::BIGINT[][]) AS change)
            WHERE project = ? AND f.rowid = change[1]
            """,
            [json.dumps(changes.tolist()), job.project.name],
        )


def _totals_before(ledger: Ledger, weeks: Ints) -> Ints:
    """By metric and series, the faults detected, corrected and left open before each week."""
    shape = len(ledger.names) + 1, len(weeks) + 1

    def total(week: Ints, chosen: Flags) -> Ints:
        cells = (ledger.version[chosen] + 1) * shape[1] + weeks.searchsorted(week[chosen], "right")
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).cumsum(axis=1)

    is_fault = ledger.faults_of(None)
    is_closed = (ledger.outcome != OutcomeCode.OPEN) & ledger.has_fix_times
    return np.array(
        [
            total(ledger.reported, is_fault),
            total(ledger.closed, is_closed & (ledger.outcome == OutcomeCode.FIXED)),
            # The tracker shows a report as open until the day on which it is rejected.
            total(ledger.reported, ledger.belongs_to(None)) - total(ledger.closed, is_closed),
        ]
    )
