"""The verdicts stage: where each version stands, alone and beside earlier ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import islice, product, zip_longest
from statistics import median

import numpy as np

from faultcurve.models.forecasting.verdict import LEAST_INTERVALS, Judgement, judge
from faultcurve.models.remaining import Remaining, beside_forecast, predict_remaining
from faultcurve.models.series import Floats
from faultcurve.pipeline.counted import Counted, Weeks
from faultcurve.pipeline.fit.series import first_week
from faultcurve.pipeline.forecast import add_to_history, has_new_forecasts
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import WEEK, midnight, monday_of
from faultcurve.plurals import counted
from faultcurve.records import DOUBTS
from faultcurve.versions import is_patch
from faultcurve.warehouse import rows

_MOST_PEERS = 5
_LEAST_WINDOW_WEEKS = 4
_REMAINING = ("remaining_lower", "remaining", "remaining_upper")


@dataclass(frozen=True, eq=False)
class VersionHistory:
    """Times are weeks from the origin, so negative; in a count table, the version's own t."""

    version: str
    position: int
    is_release: bool
    t: Floats  # each interval's end
    detected: Floats
    start: float  # of the first interval
    end: float  # of observation, or of its window
    released: float | None  # the start of its release's week
    successor: str | None  # the release that closed its window
    faults: int  # these two include the running week
    open_faults: int | None

    @cached_property
    def first(self) -> int:
        """The interval in which reports began in earnest."""
        return first_week(self.detected) if self.detected.any() else 0

    @property
    def began(self) -> float:
        return float(self.t[self.first - 1]) if self.first else self.start

    @property
    def in_earnest(self) -> tuple[Floats, Floats]:
        """The counts from then on, and the ends of their intervals."""
        return self.detected[self.first :], self.t[self.first :] - self.began

    @property
    def is_brief_window(self) -> bool:
        """Ages are whole weeks, so a window that was open for a day would pass for a quiet week."""
        return self.successor is not None and self.end - (self.released or 0) < _LEAST_WINDOW_WEEKS

    def born(self, since_release: bool) -> float | None:
        if since_release:
            return self.released
        return self.began if self.detected.any() else None

    def faults_by(self, time: float) -> int:
        return int(self.detected[self.t <= time].sum())


def verdicts(job: Job) -> None:
    project = Counted.of(job)
    origin, histories = project.origin, list(_histories(project))
    # A count table has no calendar by which a version could grow old.
    live = project.live_versions(origin) if origin else [each.version for each in histories]
    unit = "week" if origin else "interval"
    comparisons = dict(_compare(histories, unit))
    uncompared = dict.fromkeys(("earlier_versions", "earlier_faults", "comparison"))
    judgements = {h.version: _judgement(h, job.project.fit.min_faults, unit) for h in histories}
    judgements |= _doubted(project, judgements, origin) if origin else {}
    remaining = _remaining(job, [h for h in histories if judgements[h.version].trend == "falling"])
    judged: list[rows.Row] = [
        {"origin": origin}
        | vars(judgements[history.version])
        | comparisons.get(history.version, uncompared)
        | dict(zip(_REMAINING, remaining.get(history.version) or [None] * 3, strict=True))
        | {
            "version": history.version,
            "is_live": history.version in live,
            "age_weeks": None if history.released is None else int(-history.released),
            "early_weeks": history.first,
            "faults": history.faults,
            "open_faults": history.open_faults,
        }
        for history in histories
    ]
    # Verdicts and forecasts become "the run before" together, and only when one of them changes.
    stored = (job.connection, "internal.verdicts", job.project.name)
    if has_new_forecasts(job) or not rows.are_stored(*stored, judged):
        previous, now = _previous(job), {"judged_at": datetime.now(UTC)}
        rows.replace(*stored, (row | previous.get(row["version"], {}) | now for row in judged))
        add_to_history(job)


def _judgement(history: VersionHistory, least_faults: int, unit: str) -> Judgement:
    if history.successor is not None:
        # Its weeks of zeros come from the split, and say nothing of its quality.
        return Judgement(
            "superseded",
            f"{counted(history.faults, 'fault')} came in until {history.successor} was released; "
            "later reports count for later releases.",
        )
    faults, intervals = int(history.detected.sum()), len(history.t) - history.first
    if faults < least_faults or intervals < LEAST_INTERVALS:
        running = history.faults - faults
        return Judgement(
            "too little data",
            f"A verdict needs {counted(least_faults, 'fault')} and {LEAST_INTERVALS} whole {unit}s "
            f"of reports; it has {counted(faults, 'fault')} and {counted(intervals, unit)}"
            + (f", not counting {running:,} in the running week." if running else "."),
        )
    return judge(*history.in_earnest, unit)


def _remaining(job: Job, falling: Sequence[VersionHistory]) -> dict[str, Remaining | None]:
    found = job.connection.execute(
        """
        SELECT version, max(lower), max(median), max(upper), bool_or(kind = 'project')
        FROM internal.forecasts WHERE project = ? AND metric = 'detected' GROUP BY version
        """,
        [job.project.name],
    )
    remaining = {history.version: predict_remaining(*history.in_earnest) for history in falling}
    for version, *forecast, is_window in found.fetchall():
        own = remaining.get(version)
        remaining[version] = beside_forecast(own, Remaining(*forecast), is_window=is_window)
    return remaining


def _doubted(
    project: Counted, judgements: dict[str, Judgement], origin: date
) -> dict[str, Judgement]:
    """Those to be taken back if the project's silence is in doubt.

    A version that had been quiet for a year when the doubt began keeps its verdict.
    """
    kind, since = project.doubt, project.doubt_since
    if kind is None:
        return {}
    why, changed = f"{DOUBTS[kind]} {since}", {}
    for version in project.live_versions(monday_of(midnight(since))):
        judgement = judgements[version]
        if judgement.trend == "falling" and since < origin:
            reason = f"Fewer faults are counted, but {why}, so that shows nothing."
            changed[version] = Judgement("too little data", reason)
        elif judgement.verdict == "settled":
            reason = f"{judgement.reason} It is not called settled, as {why}."
            changed[version] = replace(judgement, verdict="settling", reason=reason)
    return changed


def _previous(job: Job) -> dict[str, rows.Row]:
    found = rows.select(
        job.connection,
        """
        SELECT version, judged_at AS previous_at, verdict AS previous_verdict,
            faults AS previous_faults, open_faults AS previous_open_faults
        FROM internal.verdicts WHERE project = ?
        """,
        [job.project.name],
    )
    return {row["version"]: row for row in found}


def _histories(project: Counted) -> Iterator[VersionHistory]:
    """In release order."""
    origin, by_window = project.origin, project.split == "window"
    no_faults = Weeks(None, np.empty(0), np.empty(0), None, 0, 0)

    def week_of(version: rows.Row | None) -> int | None:
        if origin and version and version["released_at"]:
            week = (monday_of(version["released_at"]) - origin) // WEEK
            return week if week <= 0 else None
        return None

    for version, following in zip_longest(project.versions, project.versions[1:]):
        weeks = project.weeks.get(version["version"], no_faults)
        t = weeks.t + (
            (weeks.first_monday - origin) // WEEK if origin and weeks.first_monday else 0
        )
        start, end = (t.min(initial=1) - 1, 0.0) if origin else (0.0, t.max(initial=0))
        closed = week_of(following) if by_window else None
        yield VersionHistory(
            version["version"],
            version["position"],
            version["is_release"],
            t,
            weeks.detected,
            start,
            end if closed is None else min(closed + 1, end),
            week_of(version),
            None if closed is None else following["version"],
            weeks.faults,
            weeks.open_faults if project.has_fix_times else None,
        )


def _compare(histories: Sequence[VersionHistory], unit: str) -> Iterator[tuple[str, rows.Row]]:
    """Each version with the latest that began before it and lived as long, patches with patches."""
    histories = [each for each in histories if each.is_release and not each.is_brief_window]
    for patches, since_release in product((False, True), repeat=2):
        births = [
            (born, history.position, history)
            for history in histories
            if is_patch(history.version) == patches
            and (born := history.born(since_release)) is not None
        ]
        earlier: list[tuple[float, VersionHistory]] = []
        for born, _, history in sorted(births):
            age = history.end - born
            counts = (
                (e.version, e.faults_by(at + age))
                for at, e in reversed(earlier)
                if at + age <= e.end
            )
            is_its_clock = since_release == (history.released is not None)
            if is_its_clock and age > 0 and (peers := dict(islice(counts, _MOST_PEERS))):
                event = "release" if since_release else "first reports"
                when = f"{counted(age, unit)} after its {event}"
                yield history.version, _comparison(history.faults_by(history.end), peers, when)
            if history.detected.any():
                earlier.append((born, history))


def _comparison(own: int, peers: dict[str, int], when: str) -> rows.Row:
    least, most = min(peers.values()), max(peers.values())
    if len(peers) == 1:
        earlier = f"an earlier version had {most:,}"
    else:
        place = "more than" if own > most else "fewer than" if own < least else "within"
        earlier = f"{place} the {least:,} to {most:,} of {len(peers)} earlier versions"
    sentence = f"{counted(own, 'fault')} by {when}: {earlier} at that age."
    usual = median(peers.values())
    return {"earlier_versions": list(peers), "earlier_faults": usual, "comparison": sentence}
