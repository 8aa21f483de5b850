"""How a version compares with earlier ones at the same age."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from faultcurve.models.forecasting.lineage import is_patch
from faultcurve.models.forecasting.verdict import counted
from faultcurve.pipeline.forecasting.lives import Life

_MOST_PEERS = 5


@dataclass(frozen=True)
class Comparison:
    earlier_releases: int
    earlier_faults: float
    comparison: str


def compare(life: Life, lives: Sequence[Life], unit: str) -> Comparison | None:
    """With the latest versions that began before it and lived as long, patches with patches."""
    since_release = life.released is not None
    if (born := life.born(since_release)) is None or (age := life.end - born) <= 0:
        return None
    earlier = {
        (other_born, other.position): other.faults_by(other_born + age)
        for other in lives
        if (other_born := other.born(since_release)) is not None
        and (other_born, other.position) < (born, life.position)
        and other_born + age <= other.end
        and other.detected.any()
        and is_patch(other.version) == is_patch(life.version)
    }
    if not (peers := [earlier[key] for key in sorted(earlier)[-_MOST_PEERS:]]):
        return None
    own, usual = life.faults_by(life.end), median(peers)
    when = f"{counted(age, unit)} after its {'release' if since_release else 'first reports'}"
    if len(peers) == 1:
        standing = f"an earlier version had {usual:,} at that age"
    else:
        place = "more than" if own > max(peers) else "fewer than" if own < min(peers) else "within"
        standing = (
            f"{place} the {min(peers):,} to {max(peers):,} of {len(peers)} earlier versions "
            "at that age"
        )
    return Comparison(len(peers), usual, f"{counted(own, 'fault')} by {when}: {standing}.")
