"""The past cases that forecasts are scored on, and the forecasts that would have been made."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from faultcurve.models.forecasting.baselines import extended_curves, rules_of_thumb
from faultcurve.models.forecasting.forecast import Pooled, forecast
from faultcurve.models.forecasting.ledger import HORIZONS, LIVE_WEEKS, Ledger
from faultcurve.pipeline.forecasting.tonight import as_rows
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, monday_of
from faultcurve.warehouse.rows import Row

AGES = (1, 4, 13, 26)
LEAST_FAULTS = 20
_QUARTER_WEEKS = 13


@dataclass(frozen=True)
class Origin:
    """A past Monday. Series without a release date to go by are tried once a quarter."""

    day: date
    ages: dict[str, int] = field(hash=False)  # the releases that were of a scored age

    @property
    def is_quarterly(self) -> bool:
        return self.day.toordinal() // 7 % _QUARTER_WEEKS == 0


@dataclass(frozen=True)
class Replay:
    origin: Origin
    ledger: Ledger
    pooled: Pooled
    with_curves: bool


def past_origins(job: Job, latest: date) -> list[Origin]:
    """Those whose shortest horizon has ended, newest first."""
    ages: dict[date, dict[str, int]] = defaultdict(dict)
    project = [job.project.name]
    # Asking what was known is the costly part, so releases that cannot be cases yet are skipped.
    for version, released_at, enough_at in job.connection.execute(
        f"""
        SELECT version, released_at, min(created_at, {LEAST_FAULTS})[{LEAST_FAULTS}] AS enough_at
        FROM internal.versions JOIN internal.rulings USING (project, version)
        WHERE project = ? AND released_at IS NOT NULL
        GROUP BY version, released_at HAVING enough_at IS NOT NULL
        """,
        project,
    ).fetchall():
        for age in AGES:
            if monday_of(enough_at) < (day := monday_of(released_at) + age * WEEK):
                ages[day][version] = age
    (first,) = job.connection.execute(
        "SELECT min(created_at) FROM internal.rulings WHERE project = ?", project
    ).fetchall()[0]
    weeks = range(min(HORIZONS), (latest - monday_of(first)) // WEEK if first else 0)
    origins = (Origin(day := latest - n * WEEK, ages.get(day, {})) for n in weeks)
    return [origin for origin in origins if origin.ages or origin.is_quarterly]


def cases_at(origin: Origin, ledger: Ledger) -> dict[str | None, int | None]:
    """The series that count as cases, each with its age in weeks if it is a release."""
    cases: dict[str | None, int | None] = {
        name: origin.ages[name] for name in ledger.names if name in origin.ages
    }
    if origin.is_quarterly:
        recent = ledger.version[ledger.faults_of(None) & (ledger.reported >= -LIVE_WEEKS)]
        undated = np.intersect1d(recent, np.flatnonzero(np.isinf(ledger.released)))
        cases |= dict.fromkeys([None, *(ledger.names[n] for n in undated)])
    return {
        name: age for name, age in cases.items() if ledger.faults_of(name).sum() >= LEAST_FAULTS
    }


def replay(replays: list[Replay]) -> list[Row]:
    """Ours, by the code that makes tonight's forecast, and the baselines."""
    made: list[Row] = []
    for each in replays:
        cases = cases_at(each.origin, each.ledger)
        if not cases:
            continue
        tried = [("faultcurve", ours) for ours in forecast(each.ledger, each.pooled, list(cases))]
        for name in cases:
            tried += rules_of_thumb(each.ledger, name)
            tried += extended_curves(each.ledger, name) if each.with_curves else ()
        methods, forecasts = zip(*tried, strict=True)
        made += (
            row | {"method": method, "age_weeks": cases[row["version"]]}
            for method, row in zip(
                methods, as_rows(each.ledger, each.origin.day, forecasts), strict=True
            )
        )
    return made
