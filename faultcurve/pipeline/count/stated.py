"""Which release a report's own statement of its version stands for, and when it is believed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from faultcurve.pipeline.count.product_line import follows
from faultcurve.versions import PAST_TAG, Number, VersionIndex, parts_of, spelt_like, version_number

# A package is often out a day or two before its release is announced or its milestone closed.
_HEAD_START = timedelta(days=3)
WITNESSES = 3  # so many reports show that a release exists although the list of releases lacks it


@dataclass(frozen=True)
class Statement:
    """A version as reports spell it."""

    text: str
    first_made: Sequence[datetime]  # the first `WITNESSES` times, oldest first
    reports: int


@dataclass(frozen=True)
class Belief:
    text: str
    name: str
    made_from: datetime | None = None  # an earlier report names a version that did not exist yet
    known_from: datetime | None = None  # until then, nothing showed that it is to be believed


def beliefs(
    statements: Sequence[Statement], listed: Mapping[str, datetime | None], products: Sequence[str]
) -> Iterator[Belief]:
    """One for each plausible statement. `listed` has the product's releases, shipped or planned."""
    statements = [
        s for s in statements if parts_of(s.text).digits and not s.text.endswith(PAST_TAG)
    ]
    shipped = {version_number(name): at for name, at in listed.items() if at}
    index, names = VersionIndex(listed, products), {version_number(n): n for n in listed}
    unlisted = _unlisted_releases(statements, shipped)
    for statement in statements:
        parts = parts_of(statement.text)
        number = parts.number
        name = index.find(statement.text) or names.get(number) or _name_for(number, names)
        released_at = listed.get(name)
        if not shipped:
            if number in unlisted:
                yield Belief(statement.text, name)
        elif parts.is_prerelease and (before := _predecessors(number, shipped)):
            yield Belief(statement.text, name, min(before) - _HEAD_START, min(before))
        elif parts.is_prerelease and (released_at or number in unlisted):
            yield Belief(statement.text, name, None, unlisted.get(number))
        elif released_at:
            yield Belief(statement.text, name, released_at - _HEAD_START, released_at)
        elif number in unlisted:
            on_line = [at for n, at in shipped.items() if n < number and n[:2] == number[:2]]
            yield Belief(statement.text, name, min(on_line, default=None), unlisted[number])


def _predecessors(number: Number, shipped: Mapping[Number, datetime]) -> list[datetime]:
    return [at for earlier, at in shipped.items() if follows(number, earlier)]


def _unlisted_releases(
    statements: Sequence[Statement], shipped: Mapping[Number, datetime]
) -> dict[Number, datetime | None]:
    """Those that the list lacks, because it starts late or has gaps, and since when that is known.

    A number above all that are listed may not exist yet, however many state it.
    """
    reports = Counter[Number]()
    times: dict[Number, list[datetime]] = {}
    for statement in statements:
        number = version_number(statement.text)
        reports[number] += statement.reports
        times[number] = sorted([*times.get(number, []), *statement.first_made])
    if not shipped:
        return dict.fromkeys(_main_line(reports))
    first, found = min(shipped), dict[Number, datetime | None]()
    for number, made in times.items():
        if number in shipped or len(made) < WITNESSES:
            continue
        higher = [at for other, at in shipped.items() if other > number]
        if number < first and first[0] - number[0] <= 1:
            found[number] = made[WITNESSES - 1]
        elif higher and _predecessors(number, shipped):
            found[number] = max(made[WITNESSES - 1], min(higher))
    return found


def _main_line(reports: Counter[Number]) -> list[Number]:
    """With no list to go by: the run of major numbers, one missing at most, with most reports."""
    runs: list[list[Number]] = []
    for number in sorted(reports):
        if not runs or number[0] - runs[-1][-1][0] > 2:
            runs.append([])
        runs[-1].append(number)
    return max(runs, key=lambda run: sum(reports[number] for number in run), default=[])


def _name_for(number: Number, names: Mapping[Number, str]) -> str:
    """Spelt like the last listed release of its kind before it, as its tag is likely to be."""
    alike = [other for other in names if any(other[2:]) == any(number[2:])] or list(names)
    model = max((other for other in alike if other < number), default=min(alike, default=None))
    return spelt_like(names[model] if model else "0.0.0", number)
