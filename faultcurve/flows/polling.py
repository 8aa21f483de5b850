"""Finds new tags, releases and Jira versions by asking the trackers.

The first answer is kept on disk as the past. Whatever is listed later, is not in the past and has
no snapshot is due, so neither a restart nor a failed run loses a tag.
"""

import hashlib
import logging
import re
import shlex
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path

import msgspec

from faultcurve.config import Project, Settings, load_settings
from faultcurve.config.file import save_text
from faultcurve.connectors.address import Address, parse_address
from faultcurve.connectors.connector import UndatedRelease
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.flows.server import state_folder
from faultcurve.pipeline.sync.live import list_releases, site_turn
from faultcurve.records import Release
from faultcurve.versions import natural_key
from faultcurve.warehouse.reading import read_warehouse

log = logging.getLogger(__name__)

# More at once are old tags pushed or imported together.
_MOST_AT_ONCE = 10


class _Past(msgspec.Struct):
    releases: list[Release]


class Poller:
    def __init__(self, file: Path, queue: Callable[[str, str], bool]) -> None:
        """`queue` returns False for a tag that has failed too often to be tried again."""
        self._file = file
        self._queue = queue
        self._listed: dict[Path, list[Release]] = {}
        self._announced: set[tuple[str, str]] = set()
        self._given_up: set[tuple[str, str]] = set()
        self._stopped = threading.Event()
        self._reading = threading.Lock()

    @contextmanager
    def every(self, seconds: float) -> Iterator[None]:
        """Poll in the background. Stopping does not wait for a slow tracker."""

        def keep_polling() -> None:
            self.poll()
            while not self._stopped.wait(seconds):
                self.poll()

        threading.Thread(target=keep_polling, daemon=True).start()
        try:
            yield
        finally:
            # A thread that is inside DuckDB as Python exits aborts the process.
            with self._reading:
                self._stopped.set()

    def poll(self) -> None:
        """One round over the projects in the settings as they are now. It never raises."""
        try:
            settings = load_settings(self._file)
        except FaultcurveError as error:
            log.warning("Cannot look for new tags. %s", error)
            return
        for project in settings.projects.values():
            try:
                for tag in self._due(settings, project):
                    self._announce(project.name, tag)
                    if not self._queue(project.name, tag):
                        self._give_up(project.name, tag)
            except Exception as error:
                log.debug("Polling failed", exc_info=True)
                log.warning("%s: cannot look for new tags this time. %s", project.name, error)

    def _due(self, settings: Settings, project: Project) -> list[str]:
        if not (address := _polled_address(project)):
            return []
        file = _past_file(settings, project.name, address)
        saved = _read(file)
        past = saved.releases if isinstance(saved, _Past) else saved
        known = self._listed.get(file, past or [])
        listed = self._listed[file] = list_releases(project, known, site_turn(settings, address))
        shipped = [release for release in listed if _has_shipped(release)]
        if past is None:
            _write(file, shipped)
            log.info("%s: watching for tags after the %d so far.", project.name, len(shipped))
            return []
        if isinstance(saved, list):  # as 0.1.0 wrote it, which passed over undated releases
            past = past + [release for release in shipped if isinstance(release, UndatedRelease)]
            _write(file, past)
        with self._reading:
            if self._stopped.is_set():
                return []
            new = _without(shipped, past, snapshot_tags(settings, project.name))
        new = [release for release in new if re.search(settings.serve.tag_pattern, release.name)]
        new.sort(key=lambda release: natural_key(release.name))
        if passed_over := new[:-_MOST_AT_ONCE]:
            _write(file, past + passed_over)
            log.warning(
                "%s: %d new tags at once; only the highest %d get a run.",
                project.name,
                len(new),
                _MOST_AT_ONCE,
            )
        return [release.name for release in new[-_MOST_AT_ONCE:]]

    def _announce(self, project: str, tag: str) -> None:
        if (project, tag) not in self._announced:
            self._announced.add((project, tag))
            log.info("%s: found the new tag %s.", project, tag)

    def _give_up(self, project: str, tag: str) -> None:
        if (project, tag) not in self._given_up:
            self._given_up.add((project, tag))
            log.error(
                "%s: giving up on %s, whose runs keep failing. Mend the cause, and use `%s`.",
                project,
                tag,
                shlex.join(["faultcurve", "release", project, tag]),
            )


def add_to_past(settings: Settings, project: Project, tag: str) -> None:
    if address := _polled_address(project):
        file = _past_file(settings, project.name, address)
        saved = _read(file)
        if isinstance(saved, _Past):
            _write(file, [*saved.releases, Release(name=tag)])
        elif saved is not None:
            save_text(file, msgspec.json.encode([*saved, Release(name=tag)]).decode())


def move_past(settings: Settings, old: str, new: str | None) -> None:
    """After a project's renaming or, with no new name, its removal."""
    project = settings.projects.get(old) or settings.projects.get(new or old)
    with suppress(InputError, FileNotFoundError):  # it has never been polled
        if project and settings.warehouse.exists() and (address := _polled_address(project)):
            file = _past_file(settings, old, address)
            if new is None:
                file.unlink()
            else:
                file.replace(_past_file(settings, new, address))


def _polled_address(project: Project) -> Address | None:
    address = parse_address(project.source, project.tracker) if project.source_is_tracker else None
    return address if address and address.traits.dates_releases else None


def _past_file(settings: Settings, name: str, address: Address) -> Path:
    # The spelling is fixed: with another, an upgrade would forget the past.
    key = "({!r}, Address(tracker={!r}, site={!r}, project={!r}))"
    digest = hashlib.sha256(key.format(name, *astuple(address)).encode()).hexdigest()
    return state_folder(settings) / f"past-tags-{digest[:16]}.json"


def _has_shipped(release: Release) -> bool:
    """A milestone or an unreleased version is only a plan."""
    if release.kind == "version":
        return release.released_at is not None or isinstance(release, UndatedRelease)
    return release.kind in ("release", "tag")


def _without(listed: list[Release], past: list[Release], done: set[str]) -> list[Release]:
    """A renamed version keeps its id, and is no news."""
    names = done | {release.name for release in past}
    ids = {(release.kind, release.id) for release in past if release.id}
    return [item for item in listed if item.name not in names and (item.kind, item.id) not in ids]


def snapshot_tags(settings: Settings, project: str) -> set[str]:
    if not settings.warehouse.exists():
        return set()
    with read_warehouse(settings.warehouse) as connection:
        query = "SELECT tag FROM release_snapshots WHERE project = ?"
        return {tag for (tag,) in connection.execute(query, [project]).fetchall()}


def _read(file: Path) -> _Past | list[Release] | None:
    try:
        saved: _Past | list[Release] = msgspec.json.decode(
            file.read_bytes(), type=_Past | list[Release]
        )
    except (FileNotFoundError, msgspec.DecodeError):
        return None
    return saved


def _write(file: Path, releases: list[Release]) -> None:
    save_text(file, msgspec.json.encode(_Past(releases)).decode())
