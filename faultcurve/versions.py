"""Version names: their parts, order and series, and the tags that stand for them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, lru_cache

Number = tuple[int, ...]

# Ends the name of a build made some commits after a tag, which leads to no known release.
PAST_TAG = "+git"

# In order of preference: 1.2.3, 1_2_3, 2024-05-21, the 2 of "log4j 2", the 1 of go1.
_NUMBERS = (
    *(re.compile(rf"\d{{1,18}}({mark}\d{{1,18}})+") for mark in (r"\.", "_", "-")),
    re.compile(r"(?:(?<![a-z\d])|(?<=\b[vr]))\d{1,18}"),
    re.compile(r"\d{1,18}"),
)
_NOTE = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_WILDCARD = re.compile(r"(\.[x*])+(?![a-z\d])")
_SHORT_PRERELEASE = re.compile(r"[-._]?[abm]\d+$")
_BUILDS = frozenset({"nightly", "daily", "snapshot", "canary"})
_PRERELEASES = _BUILDS | {
    *("alpha", "beta", "rc", "cr", "pre", "prerelease", "preview", "milestone", "ea", "next"),
    *("dev", "devel", "development", "experimental", "insider", "insiders", "unstable", "test"),
}
# Words that may stand before or after a number without making it another version.
_PREFIXES = frozenset({"v", "r", "ver", "version", "rel", "release", "releases", "tag", "tags"})
_FILLERS = frozenset({"release", "final", "ga", "stable", "lts", "branch", "incubating"})
_PLACEHOLDERS = frozenset(
    {"trunk", "master", "main", "head", "future", "backlog", "tbd", "unscheduled", "unplanned"}
)
_ITERATIONS = frozenset({"sprint", "iteration", "week"})
# One day may bring a patch for every maintained line, or two feature releases. More than this is
# not seen in the tags of Express, Vite, Spring, Angular or Next.js after their first months.
_MOST_FEATURE_RELEASES_A_DAY = 2
_MOST_PATCHES_OF_A_LINE_A_DAY = 5


@dataclass(frozen=True)
class Parts:
    """plugin-vue@4.2.0-rc.1 (C6) has a package, a number, a suffix and a note."""

    package: str  # empty for 1.2, v1.2 and "Release 1.2"; the whole name if it has no number
    digits: tuple[str, ...] = ()  # as written
    suffix: tuple[str, ...] = ()
    note: str = ""
    is_line: bool = False  # 2.10.x
    is_prerelease: bool = False

    @cached_property
    def number(self) -> Number:
        """Padded, so that 3.4 equals 3.4.0. Empty if it has none."""
        number = tuple(map(int, self.digits))
        return number and (*number, *[0] * (4 - len(number)))

    @property
    def depth(self) -> int:
        """How many places it takes to write the number: 1 for 81.0, and 3 for 81.0.1."""
        return max((n for n, part in enumerate(self.number, 1) if part), default=1)

    @property
    def is_placeholder(self) -> bool:
        return not _PLACEHOLDERS.isdisjoint([*self.package.split(), *self.suffix])

    @cached_property
    def is_numbered_release(self) -> bool:
        """Not so Trunk, "2.0 backlog", 1.next or "Sprint 12"."""
        is_pointer = len(self.digits) == 1 and self.suffix[:1] in (("next",), ("git",))
        is_iteration = not _ITERATIONS.isdisjoint([*self.package.split(), *self.suffix])
        return bool(self.digits) and not (self.is_placeholder or is_pointer or is_iteration)


def plain_text(name: str) -> str:
    """With fullwidth digits and the like made ordinary."""
    return unicodedata.normalize("NFKC", name).strip()


@lru_cache(maxsize=16384)
def parts_of(name: str) -> Parts:
    text = plain_text(name).casefold().removeprefix("refs/tags/")
    note = " ".join(_NOTE.findall(text))
    if re.search(r"\d", rest := _NOTE.sub("", text)) and _PRERELEASES.isdisjoint(
        set(_words(note)) - {"next"}
    ):
        text = rest
    else:
        note = ""
    found = next(filter(None, (pattern.search(text) for pattern in _NUMBERS)), None)
    if found is None:
        return Parts(" ".join(_words(text)) or text)
    before, after = _words(text[: found.start()]), text[found.end() :]
    package = [word for word in before if word not in _PREFIXES | _FILLERS]
    wildcard = _WILDCARD.match(after)
    suffix = _words(after[wildcard.end() :] if wildcard else after)
    return Parts(
        " ".join(package),
        tuple(re.split(r"\D", found[0])),
        tuple(word for word in suffix if word not in _FILLERS),
        note,
        is_line=bool(wildcard),
        is_prerelease=bool(
            _PRERELEASES.intersection(suffix)
            or _SHORT_PRERELEASE.match(after)
            or _BUILDS.intersection(package)
            or " ".join(package) in _PRERELEASES
        ),
    )


@lru_cache(maxsize=16384)
def natural_key(name: str) -> tuple[tuple[str | int, ...], str]:
    """Sorts 3.9 before 3.10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return tuple(int(part) if n % 2 else part for n, part in enumerate(parts)), name


def series_of(name: str, group: str) -> str:
    """The name cut after its minor or major number, or whole if it has none."""
    pattern = {"minor": r".*?\d+\.\d+", "major": r".*?\d+(?=\.\d)"}.get(group)
    match = re.match(pattern, name) if pattern else None
    return match[0] if match else name


def is_prerelease(name: str) -> bool:
    return parts_of(name).is_prerelease


def is_patch(name: str) -> bool:
    return any(version_number(name)[2:])


def version_number(name: str) -> Number:
    return parts_of(name).number


def is_named_after(package: str, products: Collection[str]) -> bool:
    """Whether it is the product itself: `vite` and `@vite/vite` are, `create-vite` is not."""
    return package.replace(" ", "") in _package_names(tuple(products))


@lru_cache(maxsize=256)
def _package_names(products: tuple[str, ...]) -> set[str]:
    names = ("".join(_words(product.casefold())) for product in products if product)
    return {each for name in names for each in (name, name * 2, f"{name}core", f"apache{name}")}


def identity(name: str, products: Collection[str] = ()) -> tuple[object, ...]:
    """What v1.2.0, release-1.2.0, PRODUCT-1.2, "1.2 (C6)" and 1.2 have in common."""
    parts = parts_of(name)
    if not parts.digits:
        return (plain_text(name).casefold(),)
    package = "" if is_named_after(parts.package, products) else parts.package
    return (
        package,
        parts.digits[: None if parts.is_line else parts.depth],
        parts.is_line,
        parts.suffix,
    )


def backfilled_days(dates: Mapping[str, datetime | None]) -> dict[date, list[str]]:
    """The days with more of one package's releases than anybody makes in a day, and those."""
    by_day: dict[tuple[date, str], dict[Number, str]] = defaultdict(dict)
    for name, at in dates.items():
        parts = parts_of(name)
        if at and parts.is_numbered_release and not parts.is_prerelease:
            by_day[at.date(), parts.package][parts.number] = name
    days: dict[date, list[str]] = {}
    for (day, _), names in sorted(by_day.items()):
        lines = [number[:2] for number in names]
        if (
            sum(not any(number[2:]) for number in names) > _MOST_FEATURE_RELEASES_A_DAY
            or max(map(lines.count, lines)) > _MOST_PATCHES_OF_A_LINE_A_DAY
        ):
            days.setdefault(day, []).extend(names[number] for number in sorted(names))
    return days


class VersionIndex:
    """Finds the version that a tag stands for. `products` are names that a tag may carry."""

    def __init__(self, versions: Iterable[str], products: Collection[str]) -> None:
        self._products = products
        self._by_number: dict[Number, list[str]] = defaultdict(list)
        for name in sorted(versions, key=natural_key):
            self._by_number[version_number(name)].append(name)

    def _spellings(self, tag: str) -> list[str]:
        """The versions that differ from it in spelling alone, the closest first."""
        wanted, key = parts_of(tag), identity(tag, self._products)
        return sorted(
            (
                name
                for name in self._by_number.get(wanted.number, [])
                if identity(name, self._products) == key
                and len({wanted.note, parts_of(name).note} - {""}) < 2
            ),
            key=lambda name: (
                name != tag,
                parts_of(name).note != wanted.note,
                parts_of(name).digits != wanted.digits,
            ),
        )

    def find(self, tag: str) -> str | None:
        """By spelling, or else by number. None where several different versions would do."""
        wanted = parts_of(tag)
        if found := self._spellings(tag):
            notes = {parts_of(name).note for name in found}
            return found[0] if wanted.note in notes or len(notes) == 1 else None
        if not wanted.is_numbered_release:
            return None
        same = [
            name
            for name in self._by_number.get(wanted.number, [])
            if self._may_name(name, tag) and not parts_of(name).is_line
        ]
        same = [name for name in same if self._package(name) == self._package(tag)] or same
        if same:
            return same[0] if len({identity(name) for name in same}) == 1 else None
        return None if wanted.is_prerelease else self._line_of(tag)

    def _line_of(self, tag: str) -> str | None:
        """2.10.x stands for its releases, up to the first that is a version of its own."""
        number = version_number(tag)
        for depth in (3, 2, 1):
            start = (*number[:depth], *[0] * (4 - depth))
            lines = [
                name
                for name in self._by_number.get(start, [])
                if parts_of(name).is_line
                and len(parts_of(name).digits) == depth
                and self._may_name(name, tag)
            ]
            if len(lines) == 1 and not any(
                start <= other <= number and self._may_name(name, tag)
                for other, names in self._by_number.items()
                for name in names
                if name != lines[0]
            ):
                return lines[0]
        return None

    def _may_name(self, name: str, tag: str) -> bool:
        """A tracker may add the product's name or a code name to the number that is tagged."""
        parts, wanted = parts_of(name), parts_of(tag)
        is_code_name = all(word.isalpha() and len(word) > 1 for word in parts.suffix)
        return (
            parts.is_numbered_release
            and self._package(tag) in ("", self._package(name))
            and parts.is_prerelease == wanted.is_prerelease
            and (parts.suffix == wanted.suffix or (is_code_name and not wanted.suffix))
        )

    def _package(self, name: str) -> str:
        package = parts_of(name).package
        return "" if is_named_after(package, self._products) else package


def aliased(name: str, aliases: Mapping[str, str]) -> str:
    """The name that `version_aliases` gives it, in any letter case, or else its own."""
    name = plain_text(name)
    others = (
        to for alias, to in aliases.items() if plain_text(alias).casefold() == name.casefold()
    )
    return aliases.get(name) or next(others, name)


def resolve_tag(
    tag: str,
    versions: Collection[str],
    products: Collection[str],
    group: str = "none",
    aliases: Mapping[str, str] | None = None,
) -> str | None:
    """The version, or the group of them, that a tag or a loosely typed name belongs to.

    v1.2.0, PROJECT-1.2 and, unless it is a version itself, v1.2.0-rc1 all belong to 1.2.0.
    """
    if tag in versions:
        return tag
    index, names = VersionIndex(versions, products), [aliased(tag, aliases or {})]
    if (parts := parts_of(names[0])).is_prerelease:
        names.append(f"{parts.package} {'.'.join(parts.digits)}")
    found = (index.find(each) for name in names for each in (name, series_of(name, group)))
    return next(filter(None, found), None)


def version_released_by(tag: str, versions: Collection[str], *products: str) -> str | None:
    """The version that a tag dates: a known one, or else a new one named like the others.

    None for a pre-release, or a tag such as docs-2.1.
    """
    if known := VersionIndex(versions, products).find(tag):
        return known
    parts = parts_of(tag)
    if parts.is_prerelease or not parts.digits:
        return None
    if not versions or _lead(tag) in map(_lead, versions):
        return tag
    if parts.package and not is_named_after(parts.package, products):
        return tag if parts.package in (parts_of(name).package for name in versions) else None
    return plain_text(tag).removeprefix(_lead(tag))


def spelt_like(model: str, number: Number) -> str:
    """The name that a release would have beside another: v1.3.0 beside v1.2.0, 1.3 beside 1.2."""
    places = max([len(parts_of(model).digits), *(n for n, part in enumerate(number, 1) if part)])
    return _lead(model) + ".".join(map(str, number[:places]))


def _lead(name: str) -> str:
    """All that stands before the number, as it is written."""
    text = plain_text(name)
    found = next(filter(None, (pattern.search(text.lower()) for pattern in _NUMBERS)), None)
    return text[: found.start()] if found else text


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", text)
