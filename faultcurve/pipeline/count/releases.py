"""Which versions a project has, and when each was or will be released.

A date that matches no version becomes a release only if other versions have dates, its number
follows one of theirs, and they have as many places. A name such as 2.10.x is dated by its first
tag. A tracker's date outside 1970 to 2099 is taken for a slip, and leaves its version undated.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from msgspec.structs import replace

from faultcurve.pipeline.count.product_line import ProductLine, follows
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.weeks import midnight
from faultcurve.plurals import counted, some
from faultcurve.records import YEARS, Notice, Release
from faultcurve.versions import (
    VersionIndex,
    aliased,
    backfilled_days,
    identity,
    is_named_after,
    is_prerelease,
    natural_key,
    parts_of,
    version_number,
    version_released_by,
)
from faultcurve.warehouse import loading

Dates = dict[str, datetime | None]

_FEATURE_BRANCH = re.compile(r"\b[A-Z]{2,}-\d{3,}\b(?![-.]\d)")  # named after an issue: HDFS-1623
_RELEASE_BRANCH = re.compile(r"(?i)[\d.]+ branch")
# No source says when a plan was made. This lets `--as-of` see it on the way to its day.
_PLANNED_AHEAD = timedelta(weeks=26)
_DOMINANCE = 3  # a package with this many times the releases of any other is the product


@dataclass
class Version:
    released_at: datetime | None = None
    planned_at: datetime | None = None
    known_from: datetime | None = None  # None: it is on record, but since no known moment
    is_release: bool = True
    opens_window: bool = False


@dataclass
class Catalogue:
    """A project's versions, before `group` merges any."""

    products: list[str]  # the names that the product's own tags may carry
    versions: dict[str, Version] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)  # each name's key in `versions`
    notices: list[Notice] = field(default_factory=list)

    @property
    def dates(self) -> Dates:
        return {name: version.released_at for name, version in self.versions.items()}

    def index(self) -> VersionIndex:
        return VersionIndex(self.versions, self.products)


def named_on_issues(
    job: Job, names: Iterable[str], mentions: Mapping[str, datetime], *kinds: str
) -> Catalogue:
    """The versions that issues name, and the source's of those kinds."""
    source = _from_source(job, mentions)
    listed = [Release(name=name) for name in names] + _of_kind(source, *kinds)
    given, published = _given(job), _published(source)
    catalogue = _merged(job, [r for r in listed if is_included(job, r.name)], given, mentions)
    catalogue.products += ProductLine.among(_dated(published + given), catalogue.products).packages
    _date(catalogue, published)
    _add_unnamed(job, catalogue, _date(catalogue, given))
    _add_recorded_tags(job, catalogue, published)
    _plan(job, catalogue, _of_kind(source, *kinds))
    _mark_releases(catalogue)
    _set_known_from(job, catalogue, source, mentions)
    return catalogue


def product_releases(
    job: Job, affected: Iterable[str], mentions: Mapping[str, datetime], *, with_backports: bool
) -> Catalogue:
    """The product's own releases, for the splits that go by a report's date."""
    source, given = _from_source(job, mentions), _given(job)
    published = _published(source)
    aside = {release.name for release in published if release.prerelease}
    numbered = {n for n in aside if parts_of(n).is_numbered_release and not is_prerelease(n)}
    if len(numbered) > 1 and aside >= _dated(published).keys():  # some mark every 0.x so
        aside -= numbered
    listed = [r for r in published + _of_kind(source, "version") if r.name not in aside]
    if not given:
        listed += _milestones_before(job, source, _dated(listed))
    listed = [r for r in listed if r.released_at and is_included(job, r.name)]
    catalogue = _merged(job, listed, given, mentions)
    unlisted = [r for r in _date(catalogue, given) if r.name not in aside]
    unlisted = [r for r in unlisted if is_included(job, r.name)]
    rivals = []
    for releases in (listed, unlisted):
        line = ProductLine.among(_dated(releases), catalogue.products, job.project.include)
        catalogue.products += line.packages
        rivals += line.rivals
    catalogue.versions |= _merged(job, unlisted, given, mentions).versions
    _add_recorded_tags(job, catalogue, published)

    line = ProductLine.among({n: at for n, at in catalogue.dates.items() if at}, catalogue.products)
    newest = line.newest_in_turn()
    undated = [r.name for r in _of_kind(source, "version") if not r.released_at]
    spelt = _tracker_spellings(job, catalogue, [r.name for r in unlisted], [*undated, *affected])
    catalogue.versions = {
        spelt.get(name, name): Version(line.releases[name], opens_window=name in newest)
        for name in (line.releases if with_backports else newest)
    }
    if rivals and newest:
        catalogue.notices.append(_uncertain_product(newest[-1], rivals))
    catalogue.notices += [*_strays(line.strays()), *_backfilled(line.releases)]
    _plan(job, catalogue, _of_kind(source, "version", "milestone"))
    _set_known_from(job, catalogue, source, mentions)
    return catalogue


def _milestones_before(
    job: Job, source: list[Release], published: Mapping[str, datetime]
) -> list[Release]:
    """Closed milestones stand in for releases until the first is published."""
    first, products = min(published.values(), default=None), job.project.product_names
    taken = {identity(name, products) for name in published}
    return [
        milestone
        for milestone in _of_kind(source, "milestone")
        if milestone.released_at and identity(milestone.name, products) not in taken
        if first is None or milestone.released_at < first
    ]


def count_table_dates(job: Job, names: Iterable[str]) -> tuple[Dates, list[Notice]]:
    """A table's versions are its own: a date adds none."""
    catalogue = Catalogue(job.project.product_names, {name: Version() for name in names})
    listed = list(catalogue.versions)
    unmatched = [release.name for release in _date(catalogue, _given(job))]
    _add_recorded_tags(job, catalogue, [])
    dates = catalogue.dates
    return {name: dates[name] for name in listed}, list(_unmatched(unmatched, listed))


def recorded_tags(job: Job) -> list[tuple[str, datetime]]:
    """Those of release runs, oldest first."""
    query = "SELECT tag, tagged_at FROM internal.tags WHERE project = ? ORDER BY tagged_at, tag"
    return job.connection.execute(query, [job.project.name]).fetchall()


def is_included(job: Job, name: str) -> bool:
    return bool(re.search(job.project.include or "", name))


def _from_source(job: Job, mentions: Mapping[str, datetime]) -> list[Release]:
    """Without those that a source cut off at `--as-of` would lack, lest they sway a choice."""
    cut, found = job.request.known_before, []
    for release in _renamed(job, loading.stored_releases(job.connection, job.project.name)):
        since = release.released_at if release.kind in ("release", "tag") else None
        if _is_revealed(job, release):
            since = mentions.get(release.name)
        if not (cut and since and since >= cut):
            # Release dates are typed by hand, and a tracker accepts the year 0014 for 2014.
            is_stray = release.released_at and release.released_at.year not in YEARS
            found.append(replace(release, released_at=None) if is_stray else release)
    return found


def _is_revealed(job: Job, release: Release) -> bool:
    """A file reveals its versions only through its issues, so a file cut short knows fewer."""
    return not job.project.source_is_tracker and release.kind in ("version", "milestone")


def _given(job: Job) -> list[Release]:
    """The user's dates. Of two for one name the later holds, so the settings outrank the file."""
    return list({release.name: release for release in _renamed(job, job.given_releases)}.values())


def _renamed(job: Job, releases: Iterable[Release]) -> list[Release]:
    """An alias's date comes first, so that its version's own date replaces it."""
    pairs = [(aliased(r.name, job.project.version_aliases), r) for r in releases]
    return [replace(r, name=name) for name, r in sorted(pairs, key=lambda p: p[0] == p[1].name)]


def _of_kind(releases: Sequence[Release], *kinds: str) -> list[Release]:
    return [release for kind in kinds for release in releases if release.kind == kind]


def _dated(releases: Iterable[Release]) -> dict[str, datetime]:
    return {release.name: release.released_at for release in releases if release.released_at}


def _published(source: Sequence[Release]) -> list[Release]:
    """A release's date outranks its tag's, unless it was back-filled."""
    tags, releases = _of_kind(source, "tag"), _of_kind(source, "release")
    tagged, backfilled = _dated(tags), backfilled_days(_dated(releases))
    late = {name for names in backfilled.values() for name in names if name in tagged}
    dated = [replace(r, released_at=tagged[r.name]) if r.name in late else r for r in releases]
    return list({release.name: release for release in tags + dated}.values())


def _merged(
    job: Job, listed: list[Release], given: list[Release], mentions: Mapping[str, datetime]
) -> Catalogue:
    """Spellings of one version become one, unless their dates or notes tell them apart.

    The one that is dated or was mentioned first is kept, so that the name does not change later.
    """
    catalogue, dates = Catalogue(job.project.product_names), _dated(listed) | _dated(given)
    catalogue.products += _branched_product([release.name for release in listed])
    never = midnight(datetime.max.date())  # noqa: DTZ901
    kept: dict[object, list[str]] = defaultdict(list)

    def agree(one: str, other: str) -> bool:
        days = {dates[name].date() for name in (one, other) if name in dates}
        return len(days) < 2 and len({parts_of(one).note, parts_of(other).note} - {""}) < 2

    for name in sorted(
        {release.name for release in listed},
        key=lambda name: (name not in dates, mentions.get(name, never), natural_key(name)),
    ):
        alike = kept[identity(name, catalogue.products)]
        catalogue.spellings[name] = next((other for other in alike if agree(name, other)), name)
        if catalogue.spellings[name] == name:
            alike.append(name)
            catalogue.versions[name] = Version(dates.get(name))
    return catalogue


def _branched_product(names: list[str]) -> list[str]:
    """Beside "70 Branch", "Firefox 70" is the same release and no other package's."""
    if not any(_RELEASE_BRANCH.fullmatch(name) for name in names):
        return []
    numbered = (parts for parts in map(parts_of, names) if parts.is_numbered_release)
    packages = Counter(parts.package for parts in numbered if parts.package)
    return [package for package, _ in packages.most_common(1)]


def _tracker_spellings(
    job: Job, catalogue: Catalogue, tags: list[str], names: list[str]
) -> dict[str, str]:
    """The tracker's name for each tag that has one to itself: Firefox 81 for 81.0."""
    free = {n for n in names if n not in catalogue.versions and not parts_of(n).is_line}
    index = VersionIndex((name for name in free if is_included(job, name)), catalogue.products)
    tag_of = {name: tag for tag in reversed(tags) if (name := index.find(tag))}
    return {tag: name for name, tag in tag_of.items()}


def _date(catalogue: Catalogue, tags: Iterable[Release]) -> list[Release]:
    """Give each version the date of its exact name, or of its first tag. Returns the other tags."""
    index, unmatched = catalogue.index(), []
    found: dict[str, list[tuple[bool, datetime]]] = defaultdict(list)
    for tag in tags:
        if (name := catalogue.spellings.get(tag.name) or index.find(tag.name)) is None:
            unmatched.append(tag)
        elif tag.released_at:
            found[name].append((tag.name != name, tag.released_at))
    for name, dates in found.items():
        catalogue.versions[name].released_at = min(dates)[1]
    return unmatched


def _add_unnamed(job: Job, catalogue: Catalogue, given: list[Release]) -> None:
    """A given release that no issue names has no faults, if an issue could have named it.

    Otherwise its faults may well be under another name, and its zero would be false.
    """
    given = [r for r in given if is_included(job, r.name) and not is_prerelease(r.name)]
    named, added, refused = list(catalogue.versions), [], []
    # Unless some version has a date, nothing shows that dates and issues speak of the same things.
    is_anchored = any(catalogue.dates.values())
    for release in sorted(given, key=lambda release: version_number(release.name)):
        if is_anchored and _continues(catalogue, release.name):
            catalogue.versions[release.name] = Version(release.released_at)
            added.append(release.name)
        else:
            refused.append(release.name)
    catalogue.notices += _unmatched(refused, named)
    if added:
        catalogue.notices.append(
            Notice(
                "releases_without_faults",
                f"No issue names {counted(len(added), 'given release')}, listed with no faults: "
                f"{some(added[::-1])}. If the tracker has another name, set `version_aliases`.",
            )
        )


def _continues(catalogue: Catalogue, name: str) -> bool:
    """Whether it is a next number of the product, in no more places than its versions have."""
    parts = parts_of(name)
    is_own = not parts.package or is_named_after(parts.package, catalogue.products)
    peers = [
        other
        for other in map(parts_of, catalogue.versions)
        if other.is_numbered_release and (is_own or other.package == parts.package)
    ]
    return (
        parts.is_numbered_release
        and not any(other.number == parts.number and not other.is_prerelease for other in peers)
        and any(len(other.digits) >= parts.depth for other in peers)
        and any(parts.number == p.number or follows(parts.number, p.number) for p in peers)
    )


def _add_recorded_tags(job: Job, catalogue: Catalogue, published: Iterable[Release]) -> None:
    """Release runs' tags fill in for dates and versions that nobody gave."""
    published_at = _dated(published)
    for recorded, tagged_at in recorded_tags(job):
        tag = aliased(recorded, job.project.version_aliases)
        name = version_released_by(tag, catalogue.versions, *catalogue.products)
        if name and is_included(job, name):
            version = catalogue.versions.setdefault(name, Version())
            version.released_at = version.released_at or published_at.get(tag) or tagged_at


def _plan(job: Job, catalogue: Catalogue, from_source: Iterable[Release]) -> None:
    """Set due dates. One for a next release that nothing else lists adds that release."""
    given = [Release(name=n, planned_at=midnight(d)) for n, d in job.project.planned_dates.items()]
    given, index, refused = _renamed(job, given), catalogue.index(), []
    for release in (*(r for r in from_source if r.planned_at and not r.released_at), *given):
        name = catalogue.spellings.get(release.name) or index.find(release.name)
        if name not in catalogue.versions and is_included(job, release.name):
            is_first = release in given and not catalogue.versions
            if is_first or (
                _continues(catalogue, release.name) and not is_prerelease(release.name)
            ):
                catalogue.versions[name := release.name] = Version()
                index = catalogue.index()
            elif release in given:
                refused.append(release.name)
        if name and name in catalogue.versions:
            catalogue.versions[name].planned_at = release.planned_at
    catalogue.notices += _unmatched(refused, list(catalogue.versions))


def _mark_releases(catalogue: Catalogue) -> None:
    """Where no numbered version has a date, dated code names or sprints serve as the releases."""
    dated = {name: at for name, at in catalogue.dates.items() if at}
    numbered = {name: at for name, at in dated.items() if parts_of(name).is_numbered_release}
    foreign = _other_products(numbered)
    for name, version in catalogue.versions.items():
        parts = parts_of(name)
        if parts.is_numbered_release:
            is_branch = name not in dated and _FEATURE_BRANCH.search(name)
            version.is_release = not is_branch and parts.package not in foreign
        else:
            version.is_release = name in dated and not numbered and not parts.is_placeholder
    catalogue.notices += _backfilled(numbered)


def _other_products(dates: Mapping[str, datetime]) -> set[str]:
    """Packages that release now and then beside a dominant one, with numbers of their own."""
    sizes = Counter(parts_of(name).package for name in dates).most_common()
    if len(sizes) < 2 or sizes[0][1] < _DOMINANCE * sizes[1][1]:
        return set()
    own = {name: at for name, at in dates.items() if parts_of(name).package == sizes[0][0]}
    first, last = min(own.values()), max(own.values())
    majors = {version_number(name)[0] + step for name in own for step in (0, 1)}
    others = {name: parts_of(name) for name in dates if name not in own}
    beside = {parts.package for name, parts in others.items() if first < dates[name] < last}
    return beside - {parts.package for parts in others.values() if parts.number[0] in majors}


def _set_known_from(
    job: Job, catalogue: Catalogue, source: Iterable[Release], mentions: Mapping[str, datetime]
) -> None:
    revealed = {release.name for release in source if _is_revealed(job, release)}
    revealed -= {release.name for release in _given(job) if release.released_at}
    mentioned: dict[str, list[datetime]] = defaultdict(list)
    for name, at in mentions.items():
        mentioned[catalogue.spellings.get(name, name)].append(at)
    for name, version in catalogue.versions.items():
        by_date = None if mentioned[name] and name in revealed else version.released_at
        version.known_from = min(filter(None, [*mentioned[name], by_date]), default=None)
        if version.planned_at and not version.known_from:
            version.known_from = version.planned_at - _PLANNED_AHEAD


def _unmatched(names: list[str], versions: list[str]) -> Iterator[Notice]:
    if names:
        latest = sorted(versions, key=lambda name: (version_number(name), name), reverse=True)
        known = f"The versions are {some(latest)}" if versions else "No issue names a version"
        yield Notice(
            "unmatched_dates",
            f"No version matches {counted(len(names), 'given date')}, left unused: "
            f"{some(names[::-1])}. {known}. Mend the names, or set `version_aliases`.",
        )


def _uncertain_product(newest: str, rivals: list[str]) -> Notice:
    return Notice(
        "uncertain_product",
        f"The product's own tags cannot be told from the rest. Those like {newest} are used, and "
        f"not those like {some(rivals)}. Set `include` to a pattern that the product's tags match.",
    )


def _strays(names: list[str]) -> Iterator[Notice]:
    if names:
        yield Notice(
            "stray_release",
            f"Reports were counted for a tag far above the releases around it: {some(names)}. "
            "If that is no release, set `include` to a pattern that only the releases match.",
        )


def _backfilled(dates: Mapping[str, datetime]) -> Iterator[Notice]:
    if days := backfilled_days(dates):
        listed = [
            f"{len(names)} on {day} ({names[0]} to {names[-1]})" for day, names in days.items()
        ]
        yield Notice(
            "backfilled_releases",
            f"Many releases have one date: {some(listed)}. They look back-filled, so their ages "
            "and the faults placed by date may be wrong. Give the real dates with `releases` "
            "(a tag,date CSV) or `release_dates`.",
        )
