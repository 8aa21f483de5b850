"""A project's history, read once, and its ledger on any day.

Asking DuckDB for each of a backtest's days would be most of a run. So `Rules.query` is said again
here for arrays, and a property test holds the two equal.
"""

from datetime import date
from typing import Any

import numpy as np

from faultcurve.models.forecasting.ledger import NO_VERSION, Ledger, OutcomeCode
from faultcurve.models.series import Ints
from faultcurve.pipeline.count import Rules
from faultcurve.pipeline.count.known_versions import NEVER, KnownVersions, microseconds
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import midnight

_DAY = 86_400_000_000  # times are in microseconds

_OUTCOME = f"""
    CASE
        WHEN list_contains($excluded::VARCHAR[], outcome) THEN {OutcomeCode.REJECTED:d}
        WHEN outcome = 'open' THEN {OutcomeCode.OPEN:d}
        WHEN outcome = 'fixed' THEN {OutcomeCode.FIXED:d}
        ELSE {OutcomeCode.DISMISSED:d}
    END::BIGINT AS outcome
"""
# In the order of their reports, so that what was known on any day comes first.
_ISSUES = f"""
    SELECT
        n, epoch_us(created_at) AS created, epoch_us(closed_at) AS closed, {_OUTCOME},
        is_marked IS NOT FALSE AS is_marked, is_wish IS TRUE AS is_wish,
        filtered_by IS NULL AND lacks_label IS NOT TRUE AS is_kept
    FROM candidates ORDER BY created_at, id
"""
_PAST_OUTCOMES = f"""
    SELECT n, epoch_us(since) AS since, epoch_us(until) AS until, {_OUTCOME}
    FROM past_outcomes WHERE since IS NOT NULL
"""
_MENTIONS = """
    SELECT n, natural_order, epoch_us(known_from) AS known_from
    FROM named_versions WHERE known_from IS NOT NULL
"""


class History:
    """A day of None stands for all that is stored."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        excluded = list(rules.outcomes.excluded_outcomes)
        issues = self._read(_ISSUES, excluded=excluded)
        self.issues = len(issues["n"])
        self._first_mark = issues["created"][issues["is_marked"]].min(initial=NEVER)
        self._reports = {name: column[issues["is_kept"]] for name, column in issues.items()}
        self._past_outcomes = self._of_reports(self._read(_PAST_OUTCOMES, excluded=excluded))
        self._mentions = self._of_reports(self._read(_MENTIONS))

    @classmethod
    def of(cls, job: Job) -> "History":
        return job.once(_history)

    def on(self, day: date) -> Ledger:
        """As `--as-of` that day has it, so that nothing later can reach a forecast."""
        return self.before(day, known_on=day)

    def before(self, origin: date, *, known_on: date | None) -> Ledger:
        """The reports from before the origin, by what was known on another day."""
        start, moment = _moment(origin), _moment(known_on)
        count = int(np.searchsorted(self._reports["created"], min(start, moment)))
        reports = {name: column[:count] for name, column in self._reports.items()}
        outcome, closed = self._outcomes(reports, moment)
        versions = self._rules.version_names.at(moment)
        names, rules = versions.names, self._rules
        all_count = rules.outcomes.all_count_if_unmarked and self._first_mark >= moment
        counts = reports["is_marked"] | (all_count & ~reports["is_wish"])
        released = (versions.released_at - start) / (7 * _DAY)
        return Ledger(
            day=(reports["created"] - start) // _DAY,
            closed=np.where(outcome == OutcomeCode.OPEN, 0, (closed - start) // (7 * _DAY)),
            outcome=outcome,
            version=self._split(reports["created"], versions, moment),
            names=tuple(names),
            released=np.where(versions.is_dated, released, np.inf),
            split=rules.split if rules.split in ("fixed", "window") else "affected",
            has_fix_times=rules.has_fix_times,
            not_releases=frozenset(names[~versions.is_release]),
            backports=frozenset(names[versions.is_backport]),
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

    def _split(self, created: Ints, versions: KnownVersions, moment: int) -> Ints:
        """Each report's version, as a place among those known at that moment."""
        place = np.full(len(self._rules.version_names) + 1, NO_VERSION)
        place[versions.natural_order] = np.arange(len(versions.natural_order))
        version = np.full(len(created), NO_VERSION)
        if self._rules.split in ("window", "reported"):
            opens, natural_order = self._rules.version_names.windows(moment)
            newest = np.searchsorted(opens, created, side="right")
            version = place[np.append(NO_VERSION, natural_order)][newest]
        if self._rules.split != "window":
            named, count = self._mentions, len(place)
            known = (named["known_from"] < moment) & (named["report"] < len(created))
            known &= place[named["natural_order"]] != NO_VERSION
            places = place[named["natural_order"][known]]
            # The release that came first, and failing that, the first of the other names.
            best = np.full(len(created), 2 * count)
            ranks = places + count * ~versions.is_release[places]
            np.minimum.at(best, named["report"][known], ranks)
            version = np.where(best < 2 * count, best % count, version)
        return version

    def _read(self, query: str, **parameters: object) -> dict[str, Any]:
        found = self._rules.connection.execute(query, parameters)
        return {name: np.asarray(column) for name, column in found.fetchnumpy().items()}

    def _of_reports(self, facts: dict[str, Any]) -> dict[str, Any]:
        """Those that are of reports, each with its `report`'s place."""
        by_number = self._reports["n"].argsort()
        numbers = np.append(self._reports["n"][by_number], -1)
        found = numbers[:-1].searchsorted(facts["n"])
        is_ours = numbers[found] == facts["n"]
        facts = {name: column[is_ours] for name, column in facts.items()}
        return facts | {"report": by_number[found[is_ours]]}


def _history(job: Job) -> History:
    return History(Rules.of(job))


def _moment(day: date | None) -> int:
    return microseconds(midnight(day) if day else None)
