"""The forecast stage: every live version, and the project as a whole."""

from collections.abc import Iterable, Iterator
from datetime import date

from faultcurve.models.forecasting.forecast import Forecast, forecast
from faultcurve.models.forecasting.inflow import inflow_kind
from faultcurve.models.forecasting.ledger import Ledger
from faultcurve.pipeline.counting import Rules
from faultcurve.pipeline.forecasting.actuals import fill_actuals
from faultcurve.pipeline.forecasting.origins import latest_origin, ledger_at, live_versions
from faultcurve.pipeline.forecasting.pooled import shipped
from faultcurve.pipeline.job import Job
from faultcurve.warehouse import rows


def forecast_live_versions(job: Job) -> None:
    rows.replace(job.connection, "internal.forecasts", job.project.name, [])
    if (origin := latest_origin(job)) is None:
        return
    ledger = ledger_at(Rules.prepare(job), origin)
    if len(ledger.reported):
        forecasts = forecast(ledger, shipped(), [None, *live_versions(job, origin)])
        this_run = {"project": job.project.name, "run_id": job.run_id}
        made = [row | this_run for row in as_rows(ledger, origin, forecasts)]
        rows.insert(job.connection, "internal.forecasts", made)
        rows.insert(job.connection, "internal.forecast_history", made)
    fill_actuals(job, "internal.forecast_history", origin)


def as_rows(ledger: Ledger, origin: date, forecasts: Iterable[Forecast]) -> Iterator[rows.Row]:
    for each in forecasts:
        kind = inflow_kind(ledger, each.version) or "superseded"
        yield {**vars(each), "origin": origin, "kind": kind}
