"""Reading a tracker into the spool, from wherever the last run stopped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from faultcurve.connectors.connector import Connector, Page
from faultcurve.errors import TrackerError
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.sync.spool import Checkpoint, Reading, Spool
from faultcurve.pipeline.sync.versions import altered
from faultcurve.records import Release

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
