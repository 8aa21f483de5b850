"""The sync stage alone, on a warehouse in memory: far quicker than the whole command line."""

import itertools
import shutil
import tempfile
import weakref
from functools import cache
from pathlib import Path

from faultcurve.config import Project, Settings
from faultcurve.pipeline.job import Job, Request
from faultcurve.pipeline.sync import download_folder
from faultcurve.pipeline.sync.live import sync_tracker
from faultcurve.progress import Progress
from faultcurve.warehouse import loading, rows, schema
from faultcurve.warehouse.connection import _connect

_NAMES = (f"mirror-{n}" for n in itertools.count())


@cache
def _warehouse():
    connection = _connect(":memory:", "READ_WRITE", threads="1")
    schema.upgrade(connection)
    return connection


class Mirror(Progress):
    """One project that follows a stand-in. Waits are recorded, and pass on the server's clock."""

    def __init__(self, tracker, **settings):
        self.tracker = tracker
        self.settings = {"name": next(_NAMES), "source": tracker.address} | settings
        self.waits = []
        self._folder = tempfile.mkdtemp()
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    @property
    def project(self):
        return Project(**self.settings)

    def wait(self, seconds, reason):
        self.waits.append(seconds)
        self.tracker.advance(seconds=round(seconds))

    def sync(self, **request):
        """As the runner does it. Afterwards the stand-in's logs hold this sync alone."""
        self.tracker.requests.clear()
        self.tracker.served.clear()
        connection, file = _warehouse(), Path(self._folder, "file")
        settings = Settings(file=file, warehouse=file, report=file)
        job = Job(connection, settings, self.project, Request("sync", **request), "", self, map)
        self.folder = download_folder(settings, self.project.name)
        connection.begin()
        try:
            sync_tracker(job)
        except BaseException:
            connection.rollback()
            raise
        connection.commit()
        shutil.rmtree(self.folder, ignore_errors=True)
        return self

    def issues(self, vanished=False):
        """The stored issues by number."""
        found = self._select("issues", f"(vanished_at IS NOT NULL) = {vanished}")
        by_number = {int(row["key"].rpartition("-")[2]): row for row in found}
        assert len(by_number) == len(found)
        return by_number

    def releases(self):
        return set(loading.stored_releases(_warehouse(), self.project.name))

    def notices(self):
        return {row["kind"]: row["message"] for row in self._select("notices")}

    def state(self):
        return loading.source_state(_warehouse(), self.project.name)

    def as_format_1(self):
        """Leave what the first release stored: no reported versions, and its fingerprint."""
        for change in (
            "issues SET reported_version = NULL",
            "sources SET fingerprint = split_part(fingerprint, ' ', 1)",
        ):
            _warehouse().execute(f"UPDATE internal.{change} WHERE project = ?", [self.project.name])
        return self

    def is_faithful(self):
        """Whether it holds what one clean, whole sync of the tracker would store now."""
        logs = self.tracker.requests[:], self.tracker.served[:]
        clean = Mirror(self.tracker, **(self.settings | {"name": next(_NAMES)})).sync()
        self.tracker.requests[:], self.tracker.served[:] = logs
        assert self.issues() == clean.issues()
        assert self.releases() == clean.releases()
        assert self.notices() == clean.notices()
        return True

    def _select(self, table, condition="true"):
        query = (
            f"SELECT * EXCLUDE (project) FROM internal.{table} WHERE project = ? AND {condition}"
        )
        return rows.select(_warehouse(), query, [self.project.name])
