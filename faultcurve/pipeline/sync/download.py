"""Reading a tracker into a spool on disk, from wherever the last run stopped.

A resumed sync goes on from its last page, then catches up on what changed in between. An issue
deleted after it was spooled is found by the next comparison of ids. The spool is thrown away if the
address, the query or a version's name has changed.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct

from faultcurve.connectors.connector import Connector, Page
from faultcurve.errors import TrackerError
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.sync.versions import altered
from faultcurve.records import Release
from faultcurve.warehouse import loading

Saved = TypeVar("Saved")


class Reading(Struct):
    """One pass through the issues that changed since a time on the tracker's clock."""

    since: datetime | None  # None for every issue
    started_at: datetime
    cursor: str | None = None
    finished: bool = False


class Checkpoint(Struct):
    basis: str  # the source, and the stored sync that these pages build on
    releases: list[Release]  # as listed before the latest pages
    readings: list[Reading]
    unread: dict[str, str]
    embedded: set[Release] = msgspec.field(default_factory=set)
    issues: int = 0
    size: int = 0  # of the issues file: anything beyond is a page cut short by a kill

    @property
    def is_whole(self) -> bool:
        return self.readings[0].since is None

    @property
    def was_resumed(self) -> bool:
        return len(self.readings) > 1


class _Identified(Struct, gc=False):
    id: str


class Spool:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.file = folder / "pages.jsonl"
        self._checkpoint = folder / "checkpoint.json"
        self._tags = folder / "tags.json"

    def checkpoint(self, basis: str) -> Checkpoint | None:
        """Where the last run stopped, if its pages are whole and still of use."""
        saved = _load(self._checkpoint, Checkpoint)
        size = self.file.stat().st_size if self.file.exists() else -1
        return saved if saved and saved.basis == basis and saved.size <= size else None

    def save(self, checkpoint: Checkpoint, page: Page | None = None) -> None:
        """The page reaches the disk before the checkpoint that counts it."""
        page = page or Page()
        with self.file.open("ab") as stream:
            stream.truncate(checkpoint.size)
            loading.write_issues(stream, page.issues)
            stream.flush()
            os.fsync(stream.fileno())
        checkpoint.size = self.file.stat().st_size
        checkpoint.issues += len(page.issues)
        checkpoint.embedded |= page.releases
        for issue in page.issues:
            checkpoint.unread.pop(issue.id, None)
        checkpoint.unread |= page.unread
        _save(self._checkpoint, checkpoint)

    def discard(self) -> None:
        self._checkpoint.unlink(missing_ok=True)

    def ids(self) -> set[str]:
        decoder = msgspec.json.Decoder(_Identified)
        with self.file.open("rb") as lines:
            return {decoder.decode(line).id for line in lines}

    def dated_tags(self) -> list[Release]:
        return _load(self._tags, list[Release]) or []

    def remember_tags(self, tags: list[Release]) -> None:
        _save(self._tags, tags)


def _load(path: Path, shape: type[Saved]) -> Saved | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=shape)
    except (FileNotFoundError, msgspec.DecodeError):
        return None


def _save(path: Path, value: object) -> None:
    """A checkpoint torn by a power cut does not decode, which costs only a fresh start."""
    draft = path.with_suffix(".tmp")
    draft.write_bytes(msgspec.json.encode(value))
    draft.replace(path)


# Covers the hour that repeats on a server that keeps local time, and a search index that lags.
OVERLAP = timedelta(minutes=90)
_FEW_UNREAD = 50
_MAX_UNREAD_SHARE = 0.1


@dataclass(frozen=True)
class Download:
    job: Job
    connector: Connector
    spool: Spool
    basis: str
    now: datetime  # on the tracker's clock, before anything was read

    def releases(self, stored: Sequence[Release], *, thorough: bool) -> list[Release]:
        """A tag's date costs a request, so each is kept at once."""
        tags = self.spool.dated_tags()
        known, listed = {*stored, *tags}, []
        # Tags from an unfinished run do not vouch for the rest of the list.
        for release in self.connector.releases([*stored, *tags], thorough=thorough or bool(tags)):
            listed.append(release)
            if release.kind == "tag" and release.released_at and release not in known:
                tags.append(release)
                self.spool.remember_tags(tags)
        return listed

    def issues(
        self, since: datetime | None, releases: list[Release], unread: dict[str, str]
    ) -> Checkpoint:
        """Everything that changed since then, as it stood no earlier than `now`."""
        checkpoint = self.spool.checkpoint(self.basis)
        if checkpoint and _can_serve(checkpoint, since, releases):
            checkpoint.releases = releases
            self._finish(checkpoint)
            # The earlier run's pages have aged: catch up on what changed since it began.
            caught_up_to = min(checkpoint.readings[-1].started_at, self.now)
            checkpoint.readings.append(Reading(caught_up_to - OVERLAP, self.now))
        else:
            self.spool.discard()
            checkpoint = Checkpoint(self.basis, releases, [Reading(since, self.now)], dict(unread))
        self.spool.save(checkpoint)
        for page in self.connector.reread(list(checkpoint.unread)):
            self.spool.save(checkpoint, page)
        self._finish(checkpoint)
        return checkpoint

    def _finish(self, checkpoint: Checkpoint) -> None:
        reading = checkpoint.readings[-1]
        if not reading.finished:
            self._read(checkpoint, reading, self.connector.pages(reading.since, reading.cursor))
            reading.finished = True
            self.spool.save(checkpoint)

    def _read(self, checkpoint: Checkpoint, reading: Reading, pages: Iterable[Page]) -> None:
        unread_before = len(checkpoint.unread)
        with self.job.progress.task(f"{self.job.project.name}: reading issues") as task:
            task.advance(checkpoint.issues)
            for page in pages:
                reading.cursor = page.cursor or reading.cursor
                self.spool.save(checkpoint, page)
                total = None if page.remaining is None else checkpoint.issues + page.remaining
                task.advance(len(page.issues), total=total)
                unread = len(checkpoint.unread) - unread_before
                if unread > max(_FEW_UNREAD, _MAX_UNREAD_SHARE * checkpoint.issues):
                    raise self._unreadable(checkpoint)
        if reading.since is None and checkpoint.unread and not checkpoint.issues:
            raise self._unreadable(checkpoint)

    def _unreadable(self, checkpoint: Checkpoint) -> TrackerError:
        self.spool.discard()
        return TrackerError(
            f"{len(checkpoint.unread)} issues from {self.connector.session.host} cannot be read, "
            f"such as {next(reversed(checkpoint.unread.values()))}. That is too many to count "
            "without. Run again later, or read an export."
        )


def _can_serve(checkpoint: Checkpoint, since: datetime | None, releases: list[Release]) -> bool:
    """It must reach back far enough, and call each version by its present name."""
    reaches_back = checkpoint.is_whole or since is not None
    return reaches_back and not any(altered(checkpoint.releases, releases))
