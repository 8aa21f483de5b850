"""Version names: their order, their series, and the tags that stand for them."""

import re
from collections.abc import Iterable

_PRERELEASE = re.compile(
    r"\d[\W_]*(alpha|beta|rc|cr|pre|preview|dev|nightly|canary|next|snapshot|milestone)(?![a-z])"
    r"|\d[-._]?[abm]\d+$",
    re.IGNORECASE,
)
_TAG_PREFIX = re.compile(r"^(refs/tags/)?((rel|releases?|version|ver|v|r)[-_/ .]*)*(?=\d)")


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
    return bool(_PRERELEASE.search(name))


def without_tag_prefix(name: str) -> str:
    return _TAG_PREFIX.sub("", name.strip().casefold())


def bare_version(name: str) -> str:
    """What v1.2.0, release-1.2.0, "Release 1.2" and 1.2 have in common."""
    return re.sub(r"(\.0)+$", "", without_tag_prefix(name))


def match_version(tag: str, versions: Iterable[str], group: str = "none") -> str | None:
    """The version that a tag or a loosely typed name stands for, if any."""
    versions = sorted(versions, key=natural_key)
    for wanted in (tag, series_of(tag, group)):
        for plain in (str, without_tag_prefix, bare_version):
            for version in versions:
                if plain(version) == plain(wanted):
                    return version
    return None
