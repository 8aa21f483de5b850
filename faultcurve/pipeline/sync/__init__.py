"""The sync stage: bring the stored issues up to date with the project's source."""

from faultcurve.pipeline.job import Job


def sync(job: Job) -> None:
    # Imported late: a file needs no client library, and a tracker no file reader.
    if job.project.source_is_tracker:
        from faultcurve.pipeline.sync.live import sync_tracker

        sync_tracker(job)
    else:
        from faultcurve.pipeline.sync.file import sync_file

        sync_file(job)
