"""The sync stage: bring the stored issues up to date with the project's source."""

import hashlib
import shutil
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from faultcurve.config import Project, Settings
from faultcurve.connectors.address import parse_address
from faultcurve.errors import InputError
from faultcurve.pipeline.job import Job
from faultcurve.warehouse.draft import work_folder


def sync(job: Job) -> None:
    # Imported late: a file needs no client library, and a tracker no file reader.
    if job.project.source_is_tracker:
        from faultcurve.pipeline.sync.live import sync_tracker

        sync_tracker(job)
    else:
        from faultcurve.pipeline.sync.file import sync_file

        sync_file(job)


def site_of(project: Project) -> str | None:
    """The host and port that it is read from. None for a file."""
    with suppress(InputError):  # which its own sync will raise
        return (
            parse_address(project.source, project.tracker).site
            if project.source_is_tracker
            else None
        )
    return None


def download_folder(settings: Settings, project: str) -> Path:
    """Outlives a failed run, but not a published one. Its lock is `with_suffix(".lock")`."""
    return work_folder(settings.warehouse) / hashlib.sha256(project.encode()).hexdigest()[:16]


def discard_download(settings: Settings, project: str, keep_as: str | None = None) -> None:
    """Unless another run is adding to it. `keep_as` hands it to the project's new name."""
    if (folder := download_folder(settings, project)).exists():
        with suppress(Timeout), FileLock(folder.with_suffix(".lock"), blocking=False):
            if keep_as:
                with suppress(OSError):  # that name has a download of its own
                    folder.rename(download_folder(settings, keep_as))
            shutil.rmtree(folder, ignore_errors=True)
