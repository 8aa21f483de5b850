"""A project's history, read once, and its ledger on any day.

Asking DuckDB for each of a backtest's days would be most of a run. So `Rules.query` is said again
here for arrays, and a property test holds the two equal.
"""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from faultcurve.models.forecasting.ledger import NO_VERSION, Ledger, OutcomeCode
from faultcurve.models.series import Ints
from faultcurve.pipeline.count import Rules
from faultcurve.pipeline.count.splits import versions_at_moments
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import midnight

# Times are microseconds since 1970.
_DAY = 86_400_000_000
_NEVER = 2**62

_OUTCOME = f"""
    CASE
        WHEN list_contains($excluded::VARCHAR[], {{0}}) THEN {OutcomeCode.REJECTED:d}
        WHEN {{0}} = 'open' THEN {OutcomeCode.OPEN:d}
        WHEN {{0}} = 'fixed' THEN {OutcomeCode.FIXED:d}
        ELSE {OutcomeCode.DISMISSED:d}
    END::BIGINT
""".format
# Numbered in the order of their reports, so that what was known on any day comes first.
_REPORTS = """
    SELECT *, row_number() OVER (ORDER BY created_at, id) - 1 AS report
    FROM candidates WHERE filtered_by IS NULL AND lacks_label IS NOT TRUE
"""
_CODES = """
    SELECT version, row_number() OVER (ORDER BY version) - 1 AS code
    FROM version_names GROUP BY version
"""


class History:
    """Good for the days that it was read for. None stands for all that is stored."""

    def __init__(self, rules: Rules, days: Iterable[date | None]) -> None:
        self._rules = rules
        self._versions: dict[int, dict[str, Any]] = {}  # by moment
        excluded = list(rules.outcomes.excluded_outcomes)
        self._reports = self._read(
            f"""
            SELECT
                epoch_us(created_at) AS created, epoch_us(closed_at) AS closed,
                {_OUTCOME("outcome")} AS outcome, is_marked IS NOT FALSE AS is_marked,
                is_wish IS TRUE AS is_wish
            FROM reports ORDER BY report
            """,
            excluded=excluded,
        )
        self._past_outcomes = self._read(
            f"""
            SELECT report, epoch_us(since) AS since, epoch_us(until) AS until,
                {_OUTCOME("past.outcome")} AS outcome
            FROM past_outcomes past JOIN reports USING (n) WHERE since IS NOT NULL
            """,
            excluded=excluded,
        )
        self._mentions = self._read("""
            SELECT report, code, epoch_us(known_from) AS known_from
            FROM named_versions JOIN reports USING (n) JOIN codes USING (version)
            WHERE known_from IS NOT NULL
        """)
        self._windows = self._read("""
            SELECT code, epoch_us(released_at) AS opens, epoch_us(known_from) AS known_from
            FROM version_names JOIN codes USING (version)
            WHERE opens_window AND known_from IS NOT NULL AND released_at IS NOT NULL
            ORDER BY released_at, natural_order
        """)
        self._names = self._read("SELECT version FROM codes ORDER BY code")["version"]
        (self._first_mark,) = self._read(f"""
            SELECT coalesce(epoch_us(min(created_at)), {_NEVER}) AS created
            FROM candidates WHERE is_marked
        """)["created"]
        self._read_versions(days)

    @classmethod
    def of(cls, job: Job, days: Iterable[date | None]) -> "History":
        """The job's stages share one."""
        rules = Rules.of(job)
        history: History = job.shared.get(cls) or job.shared.setdefault(cls, cls(rules, []))
        history._read_versions(days)
        return history

    def _read_versions(self, days: Iterable[date | None]) -> None:
        if not (new := [day for day in set(days) if _moment(day) not in self._versions]):
            return
        found = self._read(
            f"""
            SELECT
                CASE WHEN isfinite(moment) THEN epoch_us(moment) ELSE {_NEVER} END AS moment,
                code, coalesce(epoch_us(released_at), {_NEVER}) AS released, is_release, is_backport
            FROM ({versions_at_moments("$moments::TIMESTAMPTZ[]")}) JOIN codes USING (version)
            ORDER BY 1, position
            """,
            moments=[midnight(day).isoformat() if day else "infinity" for day in new],
        )
        for moment in map(_moment, new):
            first, last = np.searchsorted(found["moment"], [moment, moment + 1])
            self._versions[moment] = {name: column[first:last] for name, column in found.items()}

    def on(self, day: date) -> Ledger:
        """As `--as-of` that day has it, so that nothing later can reach a forecast."""
        return self.before(day, known_on=day)

    def before(self, origin: date, *, known_on: date | None) -> Ledger:
        """The reports from before the origin, by what was known on another day."""
        start, moment = _moment(origin), _moment(known_on)
        count = int(np.searchsorted(self._reports["created"], min(start, moment)))
        reports = {name: column[:count] for name, column in self._reports.items()}
        outcome, closed = self._outcomes(reports, moment)
        versions = self._versions[moment]
        names, rules = self._names[versions["code"]], self._rules
        all_count = rules.outcomes.all_count_if_unmarked and self._first_mark >= moment
        counts = reports["is_marked"] | (all_count & ~reports["is_wish"])
        released = (versions["released"] - start) / (7 * _DAY)
        return Ledger(
            day=(reports["created"] - start) // _DAY,
            closed=np.where(outcome == OutcomeCode.OPEN, 0, (closed - start) // (7 * _DAY)),
            outcome=outcome,
            version=self._split(reports["created"], versions, moment),
            names=tuple(names),
            released=np.where(versions["released"] < _NEVER, released, np.inf),
            split=rules.split if rules.split in ("fixed", "window") else "affected",
            has_fix_times=rules.has_fix_times,
            not_releases=frozenset(names[~versions["is_release"]]),
            backports=frozenset(names[versions["is_backport"]]),
            origin=origin,
        ).only(counts)

    def _outcomes(self, reports: dict[str, Any], moment: int) -> tuple[Ints, Ints]:
        """Each report's outcome at that moment, and since when it had been so."""
        outcome = np.where(reports["closed"] < moment, reports["outcome"], OutcomeCode.OPEN)
        closed, past = reports["closed"].copy(), self._past_outcomes
        held = (past["since"] < moment) & (past["until"] >= moment) & (past["report"] < len(closed))
        outcome[past["report"][held]] = past["outcome"][held]
        closed[past["report"][held]] = past["since"][held]
        return outcome, np.maximum(closed, reports["created"])

    def _split(self, created: Ints, versions: dict[str, Any], moment: int) -> Ints:
        """Each report's version, as a place among those known at that moment."""
        place = np.full(len(self._names) + 1, NO_VERSION)
        place[versions["code"]] = np.arange(len(versions["code"]))
        version = np.full(len(created), NO_VERSION)
        if self._rules.split in ("window", "reported"):
            known = self._windows["known_from"] < moment
            newest = np.searchsorted(self._windows["opens"][known], created, side="right")
            version = place[np.append(NO_VERSION, self._windows["code"][known])[newest]]
        if self._rules.split != "window":
            named, count = self._mentions, len(place)
            known = (named["known_from"] < moment) & (named["report"] < len(created))
            known &= place[named["code"]] != NO_VERSION
            places = place[named["code"][known]]
            # The release that came first, and failing that, the first of the other names.
            best = np.full(len(created), 2 * count)
            ranks = places + count * ~versions["is_release"][places]
            np.minimum.at(best, named["report"][known], ranks)
            version = np.where(best < 2 * count, best % count, version)
        return version

    def _read(self, query: str, **parameters: object) -> dict[str, Any]:
        found = self._rules.connection.execute(
            f"WITH reports AS ({_REPORTS}), codes AS ({_CODES}) {query}", parameters
        )
        return {name: np.asarray(column) for name, column in found.fetchnumpy().items()}


def _moment(day: date | None) -> int:
    return int(midnight(day).timestamp()) * 1_000_000 if day else _NEVER
