"""Version names: their numbers, order and series, and the tags that stand for them."""

import re
from collections.abc import Collection
from functools import lru_cache

_PRERELEASE = re.compile(
    r"\d[\W_]*(alpha|beta|rc|cr|pre|preview|dev|nightly|canary|next|snapshot|milestone)(?![a-z])"
    r"|\d[-._]?[abm]\d+$",
    re.IGNORECASE,
)
_TAG_PREFIX = re.compile(r"^(refs/tags/)?((rel|releases?|version|ver|v|r)[-_/ .]*)*(?=\d)")
_NUMBER = re.compile(r"[0-9]{1,18}(\.[0-9]{1,18})*")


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


def is_patch(name: str) -> bool:
    return any(version_number(name)[2:])


@lru_cache(maxsize=4096)
def version_number(name: str) -> tuple[int, ...]:
    """The longest dotted number in the name, padded so that 3.4 equals 3.4.0."""
    found = [match[0].split(".") for match in _NUMBER.finditer(name)]
    if not found:
        return ()
    parts = [int(part) for part in max(found, key=len)]
    return (*parts, *[0] * (4 - len(parts)))


def bare_version(name: str) -> str:
    """What v1.2.0, release-1.2.0, "Release 1.2" and 1.2 have in common."""
    return re.sub(r"(\.0)+$", "", _without_tag_prefix(name))


def resolve_tag(
    tag: str, versions: Collection[str], project: str, group: str = "none"
) -> str | None:
    """The version, or the group of them, that a tag or a loosely typed name belongs to.

    v1.2.0, PROJECT-1.2 and, unless it is a version itself, v1.2.0-rc1 all belong to 1.2.0.
    """
    found = _match(tag, versions, project, group)
    if found is None and is_prerelease(tag) and (final := re.match(r"\D*\d+(\.\d+)*", tag)):
        return _match(final[0], versions, project, group)
    return found


def version_released_by(tag: str, versions: Collection[str], project: str) -> str | None:
    """The version that a tag dates: a known one, or else a new one named like the others.

    None for a pre-release, or a tag such as docs-2.1.
    """
    if known := _match(tag, versions, project):
        return known
    if is_prerelease(tag) or not re.search(r"\d", tag):
        return None
    if not versions or _lead(tag) in map(_lead, versions):
        return tag
    number = _without_tag_prefix(_without_project(tag, project))
    return None if _lead(number) else number


def _match(tag: str, versions: Collection[str], project: str, group: str = "none") -> str | None:
    """The closest spelling wins."""
    versions = sorted(versions, key=natural_key)
    for name in (tag, _without_project(tag, project)):
        for wanted in (name, series_of(name, group)):
            for plain in (str, _without_tag_prefix, bare_version):
                for version in versions:
                    if plain(version) == plain(wanted):
                        return version
    return None


def _without_tag_prefix(name: str) -> str:
    return _TAG_PREFIX.sub("", name.strip().casefold())


def _without_project(tag: str, project: str) -> str:
    """zookeeper-3.9.0 as 3.9.0."""
    return re.sub(rf"(?i)^{re.escape(project)}[-_/@]", "", tag)


def _lead(name: str) -> str:
    return re.split(r"\d", name, maxsplit=1)[0]
