"""The pages of an unfinished sync, kept on disk so that a later run can carry on from them."""

import os
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct

from faultcurve.connectors.connector import Page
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
