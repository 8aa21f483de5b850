"""How each version compares with earlier ones at the same age."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from statistics import median

from faultcurve.models.forecasting.lineage import is_patch
from faultcurve.pipeline.forecasting.lives import Life
from faultcurve.plurals import counted

_MOST_PEERS = 5
_LEAST_WINDOW_WEEKS = 4


@dataclass(frozen=True)
class Comparison:
    earlier_versions: list[str]
    earlier_faults: float
    comparison: str


def compare(lives: Sequence[Life], unit: str) -> Iterator[tuple[str, Comparison]]:
    """Each version with the latest that began before it and lived as long, patches with patches."""
    lives = [life for life in lives if not _is_brief_window(life)]
    for patches, since_release in product((False, True), repeat=2):
        births = [
            (born, life.position, life)
            for life in lives
            if is_patch(life.version) == patches and (born := life.born(since_release)) is not None
        ]
        earlier: list[tuple[float, Life]] = []
        for born, _, life in sorted(births):
            age = life.end - born
            counts = (
                (e.version, e.faults_by(at + age))
                for at, e in reversed(earlier)
                if at + age <= e.end
            )
            is_its_clock = since_release == (life.released is not None)
            if is_its_clock and age > 0 and (peers := dict(islice(counts, _MOST_PEERS))):
                event = "release" if since_release else "first reports"
                when = f"{counted(age, unit)} after its {event}"
                yield life.version, _comparison(life.faults_by(life.end), peers, when)
            if life.detected.any():
                earlier.append((born, life))


def _is_brief_window(life: Life) -> bool:
    """Ages are whole weeks, so a window that was open for a day would pass for a quiet week."""
    is_closed = life.successor is not None
    return is_closed and life.end - (life.released or 0) < _LEAST_WINDOW_WEEKS


def _comparison(own: int, peers: dict[str, int], when: str) -> Comparison:
    least, most = min(peers.values()), max(peers.values())
    if len(peers) == 1:
        standing = f"an earlier version had {most:,}"
    else:
        place = "more than" if own > most else "fewer than" if own < least else "within"
        standing = f"{place} the {least:,} to {most:,} of {len(peers)} earlier versions"
    sentence = f"{counted(own, 'fault')} by {when}: {standing} at that age."
    return Comparison(list(peers), median(peers.values()), sentence)
