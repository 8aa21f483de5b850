"""The render stage: a project's part of the report, kept so that an idle run draws nothing."""

import logging

from faultcurve.config import Settings
from faultcurve.config.file import save_text
from faultcurve.pipeline.cache import stored_values
from faultcurve.pipeline.job import Job
from faultcurve.report import html_report, render_project
from faultcurve.warehouse.draft import exclusive, work_folder
from faultcurve.warehouse.reading import read_warehouse

log = logging.getLogger(__name__)


def render(job: Job) -> None:
    try:
        part = render_project(job.connection, job.project.name)
    except (
        Exception
    ):  # charts must not cost a project its figures; the report tries again, and says
        log.debug("Drawing %s failed", job.project.name, exc_info=True)
        job.cache.forget("stages", ["render"])
    else:
        job.cache.store("stages", "render", part)


def write_report(settings: Settings) -> None:
    """One run at a time, so that the last to write has read the latest warehouse."""
    with (
        exclusive(work_folder(settings.warehouse) / "report.lock", "writing the report"),
        read_warehouse(settings.warehouse) as connection,
    ):
        rendered = stored_values(connection, "stages", "render")
        save_text(settings.report, html_report(connection, settings, rendered=rendered))
