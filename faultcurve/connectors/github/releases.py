"""A repository's releases, tags and milestones."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from urllib.parse import quote

from faultcurve.connectors.github.client import Repository
from faultcurve.connectors.github.payload import parse_milestone, parse_release
from faultcurve.connectors.http.failures import BadRequest, NotFound
from faultcurve.connectors.payloads import Payload, moment
from faultcurve.progress import Progress
from faultcurve.records import Release

_PAGES_ALWAYS_READ = 2
_MAX_MISSING_COMMITS = 3


def published(repository: Repository, known: Sequence[Release], thorough: bool) -> list[Release]:
    pages = (filter(None, map(parse_release, rows)) for rows in _listed(repository, "releases"))
    return _until_known(pages, [item for item in known if item.kind == "release"], thorough)


def milestones(repository: Repository) -> list[Release]:
    pages = _listed(repository, "milestones", state="all")
    return [parse_milestone(row) for rows in pages for row in rows]


def tags(repository: Repository, known: Sequence[Release], thorough: bool) -> list[Release]:
    """A tag's id is its name and commit, and it keeps its known date for as long as both hold."""
    by_id = {item.id: item for item in known if item.kind == "tag"}

    def tag(row: Payload) -> Release:
        tag_id = f"{row['name']}@{row['commit']['sha']}"
        return by_id.get(tag_id) or Release(name=row["name"], kind="tag", id=tag_id)

    pages = (map(tag, rows) for rows in _listed(repository, "tags"))
    return _until_known(pages, list(by_id.values()), thorough)


def dated(repository: Repository, tags: list[Release], progress: Progress) -> Iterator[Release]:
    """The tags with their commits' dates, which cost a request each."""
    dates = {_commit(tag): tag.released_at for tag in tags if tag.released_at}
    missing = 0
    with progress.task("Dating tags", len(tags)) as task:
        for tag in tags:
            commit = _commit(tag)
            if commit not in dates and missing < _MAX_MISSING_COMMITS:
                if date := _commit_date(repository, commit):
                    dates[commit], missing = date, 0
                else:
                    missing += 1
            task.advance()
            yield Release(name=tag.name, released_at=dates.get(commit), kind="tag", id=tag.id)


def _commit(tag: Release) -> str:
    return str(tag.id).rpartition("@")[2]


def _commit_date(repository: Repository, commit: str) -> datetime | None:
    with suppress(NotFound, BadRequest):
        found = repository.get(f"commits/{quote(commit, safe='')}")
        return moment(found["commit"]["committer"]["date"])
    return None


def _listed(repository: Repository, path: str, **parameters: str) -> Iterator[list[Payload]]:
    """A list that the server lacks is empty; one that ends in an error is not."""
    pages = repository.pages(path, parameters)
    try:
        yield next(pages)[0]
    except NotFound:
        return
    yield from (rows for rows, _ in pages)


def _until_known(
    pages: Iterable[Iterable[Release]], known: list[Release], thorough: bool
) -> list[Release]:
    """New entries come first, so a nightly sync can stop at a page that brings nothing new."""
    familiar, listed = set(known), dict[str, Release]()
    for number, page in enumerate(map(list, pages), 1):
        listed |= {item.name: item for item in page}
        if not thorough and number >= _PAGES_ALWAYS_READ and familiar.issuperset(page):
            return [*listed.values(), *(item for item in known if item.name not in listed)]
    return list(listed.values())
