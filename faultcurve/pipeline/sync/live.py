"""Syncing a live tracker. Nothing reaches the warehouse until the whole sync is on disk."""

import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, Self

from filelock import FileLock

from faultcurve.config import Project, Settings
from faultcurve.connectors.address import Address, has_search_terms, parse_address
from faultcurve.connectors.connector import Connector, UnknownProject, connect
from faultcurve.connectors.http.session import Turn
from faultcurve.errors import InputError, TrackerError
from faultcurve.pipeline.cache import digest
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.sync import download_folder, versions
from faultcurve.pipeline.sync.download import OVERLAP, Checkpoint, Download, Spool
from faultcurve.plurals import counted
from faultcurve.progress import SILENT
from faultcurve.records import Notice, Release
from faultcurve.warehouse import loading
from faultcurve.warehouse.draft import exclusive, work_folder
from faultcurve.warehouse.loading import SourceState

log = logging.getLogger(__name__)

_FEW_VANISHED = 2  # never suspicious, however small the project
_EXAMPLES = 5
_REVISION = "2"  # of the connectors' requests; 0.1.0's fingerprints have none
_TURN_POLL_SECONDS = 0.01


def sync_tracker(job: Job) -> None:
    address = parse_address(job.project.source, job.project.tracker)
    scope = _scope(address, job.project)
    last = loading.source_state(job.connection, job.project.name)
    if last and not last.fingerprint.startswith(scope):
        last = None
    if job.request.offline:
        if last is None:
            raise InputError(
                "Nothing is stored for this address and query yet. Run once without --offline."
            )
        return
    if last is None:
        loading.forget_issues(job.connection, job.project.name)
        job.cache.forget("source", ["files", "lines"])
        if has_search_terms(job.project.source) and not job.project.query:
            log.warning(
                "%s: the search terms in the address are ignored, and the whole project is read. "
                "To narrow it, use the settings query, components or severities.",
                job.project.name,
            )
    folder = download_folder(job.settings, job.project.name)
    try:
        with (
            exclusive(folder.with_suffix(".lock"), f"syncing {job.project.name}"),
            connect(job.project, job.progress, site_turn(job.settings, address)) as connector,
        ):
            now = connector.open()
            access = f"{scope}:token" if connector.token else scope
            extras = digest(connector.extras) if connector.extras else ""
            basis = f"{scope} {last and last.synced_at.timestamp()} {extras} {_REVISION}"
            download = Download(job, connector, Spool(folder), basis, now)
            _Sync(job, connector, download, last, _Fingerprint(access, extras)).run()
    except UnknownProject as error:
        if last is None:
            raise
        raise TrackerError(f"{error} It was there at the last sync.") from None


def site_turn(settings: Settings, address: Address) -> Turn:
    """One request at a time for a site, among all the threads and processes of a warehouse."""
    name = hashlib.sha256(address.site.encode()).hexdigest()[:16]
    folder = work_folder(settings.warehouse) / "sites"
    queue, site = (FileLock(folder / f"{name}.{kind}") for kind in ("queue", "lock"))

    @contextmanager
    def turn() -> Iterator[None]:
        # Whoever waits holds the queue, so a busy sync cannot take turn after turn.
        with queue.acquire(poll_interval=_TURN_POLL_SECONDS):
            held = site.acquire(poll_interval=_TURN_POLL_SECONDS)
        with held:
            yield

    return turn


def list_releases(
    project: Project, known: Sequence[Release] = (), turn: Turn = nullcontext
) -> list[Release]:
    """The project's versions, releases and tags, without reading an issue.

    Passing the last answer as `known` brings the cost down to a few requests.
    """
    with connect(project, SILENT, turn) as connector:
        connector.open()
        return list(connector.releases(known, thorough=not known, every_tag=True))


class _Fingerprint(NamedTuple):
    access: str  # the set of issues, and whether a token was used
    extras: str  # what was read of each, beyond format 1's fields
    revision: str = _REVISION

    @classmethod
    def of(cls, state: SourceState) -> Self:
        access, extras, revision, *_ = *state.fingerprint.split(" "), "", ""
        return cls(access, extras, revision)


@dataclass(frozen=True)
class _Sync:
    job: Job
    connector: Connector
    download: Download
    last: SourceState | None
    fingerprint: _Fingerprint

    def run(self) -> None:
        job, tracker = self.job, self.connector.address.tracker
        is_due = self._is_comparison_due()
        is_repair = self._was_misread()
        since = None if is_repair else self._changes_since(is_due)

        stored = loading.stored_releases(job.connection, job.project.name) if self.last else []
        listed = self.download.releases(stored, thorough=is_due)
        if versions.has_lost_a_used_version(job, tracker, stored, listed):
            since = None
        versions.follow_renames(job, tracker, stored, listed)

        read = self._load(since, listed)
        on_tracker = self._ids_on_tracker(read, is_due)
        has_missed = on_tracker is not None and self._has_missed_some(on_tracker, read)
        if has_missed or self._has_unseen_rename(stored, listed, read):
            self.download.spool.discard()
            read = self._load(None, listed)
            on_tracker = self._ids_on_tracker(read, is_due)
        if on_tracker is not None:
            if is_repair:
                self._delete_strays(on_tracker)
            self._mark_vanished(on_tracker)
        self._drop_those_that_left_the_query(read)

        self._save_releases(listed, stored, read)
        self._save_state(read, on_tracker)

    def _is_comparison_due(self) -> bool:
        """Also when a token has come or gone, which changes what the tracker shows."""
        last, period = self.last, timedelta(days=self.job.project.compare_every_days)
        if self.job.request.full or not (last and last.ids_checked_at):
            return True
        is_recent = timedelta(0) <= datetime.now(UTC) - last.ids_checked_at < period
        return not is_recent or _Fingerprint.of(last).access != self.fingerprint.access

    def _changes_since(self, is_due: bool) -> datetime | None:
        """None when every issue must be read."""
        until = self.last.observed_until if self.last else None
        if until is None or self.job.request.full or self._are_stored_issues_stale():
            return None
        if is_due and not self.connector.lists_ids_cheaply:
            return None
        clock_went_back = until - OVERLAP > self.download.now
        return None if clock_went_back else until - OVERLAP

    def _are_stored_issues_stale(self) -> bool:
        if self.last is None or _Fingerprint.of(self.last).extras == self.fingerprint.extras:
            return False
        if is_stale := self.connector.has_extras():
            log.info(
                "%s: reading every issue again, for fields not stored yet.", self.job.project.name
            )
        return is_stale

    def _was_misread(self) -> bool:
        if self.last is None or _Fingerprint.of(self.last).revision == _REVISION:
            return False
        if was_misread := self.connector.was_misread():
            log.info("%s: reading every issue again, to correct 0.1.0's.", self.job.project.name)
        return was_misread

    def _load(self, since: datetime | None, releases: list[Release]) -> Checkpoint:
        connection, name = self.job.connection, self.job.project.name
        unread = loading.unread_issues(connection, name) if since else {}
        read = self.download.issues(since, releases, unread)
        if read.issues:
            loading.load_issues(connection, name, [self.download.spool.file], whole=False)
        return read

    def _ids_on_tracker(self, read: Checkpoint, is_due: bool) -> set[str] | None:
        """None when this sync is not one that finds out."""
        # An interrupted run may have read issues that have been deleted since.
        if read.is_whole and not (read.was_resumed and self.job.request.full):
            return self.download.spool.ids() | read.unread.keys()
        return self.connector.ids(None) if is_due else None

    def _has_missed_some(self, on_tracker: set[str], read: Checkpoint) -> bool:
        """Issues can appear unchanged: restored, imported with old dates, or newly visible."""
        missing = on_tracker - self._present() - read.unread.keys()
        return bool(missing and missing - self.connector.ids(self.download.now - OVERLAP))

    def _has_unseen_rename(
        self, stored: list[Release], listed: list[Release], read: Checkpoint
    ) -> bool:
        """Only a rename puts an unchanged issue under a version that is new to us."""
        known = {(release.kind, release.id) for release in stored}
        new = [release for release in listed if (release.kind, release.id) not in known]
        if read.is_whole or not (ids := self.connector.ids_under(new)):
            return False
        return bool((ids & self._present()) - self.download.spool.ids() - read.unread.keys())

    def _delete_strays(self, matching: set[str]) -> None:
        """Those that a misread query let in. The project still shows them, so no access is lost."""
        if self.job.project.query and (others := self._present() - matching):
            strays = others & self.connector.ids(None, whole_project=True)
            loading.delete_issues(self.job.connection, self.job.project.name, strays)

    def _mark_vanished(self, on_tracker: set[str]) -> None:
        present, share = self._present(), self.job.project.max_vanished_share
        gone = present - on_tracker
        if len(gone) > max(_FEW_VANISHED, share * len(present)):
            self.download.spool.discard()
            raise TrackerError(
                f"{len(gone)} of the {len(present)} stored issues have vanished from "
                f"{self.connector.session.host} at once, which looks like lost access, so nothing "
                "was changed. Check the token and its permissions. If they really are gone, set "
                "max_vanished_share = 1 for one sync."
            )
        loading.mark_vanished(self.job.connection, self.job.project.name, gone)

    def _drop_those_that_left_the_query(self, read: Checkpoint) -> None:
        """An edit that makes an issue stop matching also keeps it out of the changes."""
        first = read.readings[0]
        if not self.job.project.query or (read.is_whole and not read.was_resumed):
            return
        since = first.since or first.started_at - OVERLAP
        if changed := self.connector.ids(since, whole_project=True) & self._present():
            left = changed - self.connector.ids(since)
            loading.mark_vanished(self.job.connection, self.job.project.name, left)

    def _present(self) -> set[str]:
        return loading.present_ids(self.job.connection, self.job.project.name)

    def _save_releases(
        self, listed: list[Release], stored: list[Release], read: Checkpoint
    ) -> None:
        unlisted = [release for release in stored if release.id is None and not read.is_whole]
        unlisted += sorted(read.embedded, key=lambda release: str(release.released_at or ""))
        releases = versions.with_unlisted(listed, unlisted)
        if releases != stored or not self.last:
            loading.save_releases(self.job.connection, self.job.project.name, releases)

    def _save_state(self, read: Checkpoint, on_tracker: set[str] | None) -> None:
        connection, project, now = self.job.connection, self.job.project, datetime.now(UTC)
        state = SourceState(
            kind=self.connector.address.tracker,
            address=project.source,
            fingerprint=" ".join(self.fingerprint),
            observed_until=self.download.now,
            synced_at=now,
            ids_checked_at=self.last.ids_checked_at if self.last and on_tracker is None else now,
            issue_url=self.connector.issue_url,
        )
        loading.save_source_state(connection, project.name, state)
        unread = {i: why for i, why in read.unread.items() if on_tracker is None or i in on_tracker}
        loading.save_unread_issues(connection, project.name, unread)
        self.job.notify("sync", self._notices(unread))

    def _notices(self, unread: Mapping[str, str]) -> Iterator[Notice]:
        if unread:
            examples = "; ".join(list(unread.values())[:_EXAMPLES])
            yield Notice(
                "unreadable_issues",
                f"The tracker did not give {counted(len(unread), 'issue')} in full. They are "
                f"missing, out of date or without a fix time: {examples}.",
            )
        if not loading.has_issues(self.job.connection, self.job.project.name):
            yield Notice(
                "no_issues",
                "The tracker shows no issues. If there should be some, check the setting query, "
                "and whether the project needs a token.",
            )


def _scope(address: Address, project: Project) -> str:
    """Names the set of issues, however the address was spelt."""
    parts = (*address.identity, project.query or "")
    return hashlib.sha256(repr(parts).encode()).hexdigest()
