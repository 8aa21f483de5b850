"""Which of a repository's tags are the product's releases, and which of those were its newest."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from faultcurve.records import YEARS
from faultcurve.versions import Number, is_named_after, natural_key, parts_of, version_number

_YEAR = timedelta(days=365)
_HABIT = 3  # so many tags of one kind are a practice, and fewer may be an accident
# How far the next release's number may jump, place by place. Calendar versions skip months.
_LONGEST_STEPS = (1, 6, 6, 6)
# 1.1.1a, 1.0.post1, 8.9p1 and 5.0-SP2 come after the release whose number they bear.
_REVISION = re.compile(
    r"(?i)\d([a-z]|[\W_]*(post|patch|pl?|sp|sr|u|update|hotfix|hf|fix)[\W_]*\d*)$"
)
_DATE_STAMP = re.compile(r"(19|20)\d\d\.?[01]\d\.?[0-3]\d[\d.]*")


@dataclass(frozen=True)
class ProductLine:
    releases: dict[str, datetime]  # backports included
    packages: list[str]  # those that are taken for the product
    rivals: list[str]  # the newest tag of each package that may as well be the product

    @classmethod
    def among(
        cls, dates: Mapping[str, datetime], products: Collection[str], include: str | None = None
    ) -> "ProductLine":
        """Leaves out pre-releases, builds, variants and other packages."""
        finals = [
            name
            for name in sorted(dates, key=lambda name: (dates[name], natural_key(name)))
            if parts_of(name).digits and not parts_of(name).is_prerelease
        ]
        by_package: dict[str, list[str]] = defaultdict(list)
        for name in [n for n in finals if parts_of(n).is_numbered_release] or finals:
            by_package[parts_of(name).package].append(name)
        own, rivals = _own_packages(by_package, dates, products, include)
        names = _without_variants([name for package in own for name in by_package[package]])
        return cls(
            {name: dates[name] for name in _without_date_stamps(names, dates)},
            own,
            [by_package[package][-1] for package in rivals],
        )

    def newest_in_turn(self) -> list[str]:
        """Those that were the newest release when they came out, and so take over the reports."""
        chosen: list[str] = []
        for name in sorted(self.releases, key=lambda n: (self.releases[n], version_number(n))):
            number = version_number(name)
            if not chosen or _takes_over(number, map(version_number, reversed(chosen))):
                chosen.append(name)
        return chosen

    def strays(self) -> list[str]:
        """Those that took over the reports with a number far above the last and the next."""
        names = self.newest_in_turn()
        numbers = list(map(version_number, names))
        return [
            names[n]
            for n in range(1, len(names))
            if all(_is_far_above(numbers[n], other) for other in numbers[n - 1 : n + 2 : 2])
        ]


def follows(number: Number, earlier: Number) -> bool:
    """Whether it could be one of the next releases after that one."""
    for place, (new, old, longest) in enumerate(zip(number, earlier, _LONGEST_STEPS, strict=False)):
        if new != old:
            if old > YEARS[-1]:  # a date or a build's count
                return new > old
            is_calendar = place == 0 and old in YEARS
            starts_afresh = is_calendar or all(part <= 10 for part in number[place + 1 :])
            return 0 < new - old <= longest and starts_afresh
    return False


def _takes_over(number: Number, newest_first: Iterable[Number]) -> bool:
    """A lower number does so only to begin a new line after a stray tag or a change of scheme.

    Else v99.0, or 2019.3 before 1.0, would make backports of all that came after it.
    """
    for place, other in enumerate(newest_first):
        if not _is_far_above(other, number):
            return number[:2] > other[:2] if place else number >= other
    return not any(number[2:])


def _is_far_above(number: Number, other: Number) -> bool:
    return number[0] >= max(10, 5 * (other[0] + 1))


def _own_packages(
    by_package: Mapping[str, list[str]],
    dates: Mapping[str, datetime],
    products: Collection[str],
    include: str | None,
) -> tuple[list[str], list[str]]:
    """The product's, and those from which they cannot be told with confidence."""
    dotted = [p for p, names in by_package.items() if len(parts_of(names[-1]).digits) > 1]
    asked_for = re.sub(r"\\.|[\W_]", "", (include or "").casefold())
    own = [  # tags with no package are always the product's
        package
        for package in by_package
        if is_named_after(package, products) or package.replace(" ", "") in asked_for
    ]
    own = own or [  # @acme/widget
        package
        for package, names in by_package.items()
        if is_named_after(parts_of(names[-1].rpartition("/")[2]).package, products)
        and names[-1].startswith("@")
    ]
    if not own:
        ranked = sorted(by_package, key=lambda package: -len(by_package[package]))
        best = [package for package in ranked if package in dotted][:1] or ranked[:1]
        return best, [
            package
            for place, package in enumerate(ranked)
            if package not in best
            and (package in dotted or not dotted or place < ranked.index(best[0]))
        ]
    namesakes = [
        package
        for package in own
        if any(_runs_beside(by_package[package], by_package[p], dates) for p in own if p < package)
    ]
    own = [package for package in own if package not in namesakes]
    last = max(dates[by_package[package][-1]] for package in own)
    return own, namesakes + [
        package
        for package in dotted
        if package not in namesakes
        and sum(dates[name] > last for name in by_package[package]) >= _HABIT
        and dates[by_package[package][-1]] - last > _YEAR
    ]


def _runs_beside(tags: list[str], plainer: list[str], dates: Mapping[str, datetime]) -> bool:
    """Whether they are a chart or a library that bears the product's name, and no new spelling.

    A new spelling goes on from the old one's numbers.
    """
    if sum(dates[tags[0]] < dates[name] < dates[tags[-1]] for name in plainer) < 2:
        return False
    if parts_of(plainer[0]).package and parts_of(tags[0]).package.endswith(" core"):
        return True
    older, newer = sorted((tags, plainer), key=lambda names: dates[names[0]])
    first = version_number(newer[0])
    return not any(
        first[:2] == number[:2] or follows(first, number)
        for number in (version_number(name) for name in older if dates[name] <= dates[newer[0]])
    )


def _without_variants(names: list[str]) -> list[str]:
    """1.0.10-csp is a build of 1.0.10, 17-init leads to 17.0.1, and v2 points to the latest 2.x.

    A suffix that releases bear as a rule is harmless.
    """
    in_full = {version_number(name) for name in names if len(parts_of(name).digits) > 2}
    names = [n for n in names if parts_of(n).digits[1:] or version_number(n) not in in_full]
    numbers: dict[tuple[str, ...] | None, set[Number]] = defaultdict(set)
    later_lines, forerunners = set[Number](), set[Number]()
    for name in reversed(names):
        numbers[_variant(name)].add(number := version_number(name))
        if _variant(name) is None:
            later_lines.add(number[:2])
        elif number[:2] in later_lines:
            forerunners.add(number)
    plain = numbers.pop(None, set())
    habits = {
        variant
        for variant, own in numbers.items()
        if not plain or (len(own) >= _HABIT and 2 * len(own & (plain | forerunners)) < len(own))
    }
    kept, seen = [], set(plain)
    for name in names:
        if (variant := _variant(name)) is None:
            kept.append(name)
        elif variant in habits and version_number(name) not in seen:
            kept.append(name)
            seen.add(version_number(name))
    return kept


def _variant(name: str) -> tuple[str, ...] | None:
    suffix = parts_of(name).suffix
    if not suffix or _REVISION.search(name):
        return None
    return tuple(word for word in suffix if word.isalpha())


def _without_date_stamps(names: list[str], dates: Mapping[str, datetime]) -> list[str]:
    """20240521 is a build while releases are numbered, and a release where they are not."""
    numbered = [dates[name] for name in names if version_number(name)[0] < YEARS[0]]
    return [
        name
        for name in names
        if not _DATE_STAMP.fullmatch(".".join(parts_of(name).digits))
        or not any(timedelta(0) <= dates[name] - at < _YEAR for at in numbered)
    ]
