"""Writing the report. The render stage keeps each project's part, so an idle run draws nothing."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from faultcurve.config import Settings, load_settings
from faultcurve.config.file import save_text
from faultcurve.errors import InputError
from faultcurve.pipeline.cache import stored_values
from faultcurve.pipeline.job import Job
from faultcurve.report import PAGE_MARK, read_report, render_project
from faultcurve.warehouse.draft import exclusive, work_folder
from faultcurve.warehouse.reading import read_warehouse

log = logging.getLogger(__name__)

_HEAD_BYTES = 1024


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


def renew_report(settings: Settings) -> None:
    """One run at a time, so that the last to write has read the latest warehouse and settings."""
    with exclusive(work_folder(settings.warehouse) / "report.lock", "writing the report"):
        with suppress(InputError):  # someone is editing them
            now = load_settings(settings.file)
            settings = settings.model_copy(update={"projects": now.projects})
        write_report(settings, settings.report, settings.pages, reuse=True)


def write_report(
    settings: Settings,
    file: Path | None,
    pages: Path | None,
    projects: Sequence[str] = (),
    *,
    reuse: bool = False,
) -> None:
    with read_warehouse(settings.warehouse, settings.workers) as connection:
        rendered = stored_values(connection, "stages", "render") if reuse else {}
        report = read_report(connection, settings, projects, rendered)
    if file:
        save_text(file, report.whole())
    if pages:
        _write_pages(pages, report.pages())


def _write_pages(folder: Path, pages: Mapping[str, str]) -> None:
    """The folder may hold other things, which are neither replaced nor deleted."""
    for file in (folder / name for name in pages):
        if file.exists() and not _is_page(file):
            raise InputError(
                f"{file} is not one of faultcurve's pages, so it is not replaced. "
                "Move it, or give `pages` another folder."
            )
    for name, text in pages.items():
        save_text(folder / name, text)
    for file in folder.glob("*.html"):
        if file.name not in pages and _is_page(file):
            file.unlink()
            log.info("Deleted %s, as the index no longer lists its project.", file)


def _is_page(file: Path) -> bool:
    with suppress(OSError), file.open("rb") as stream:
        return PAGE_MARK.encode() in stream.read(_HEAD_BYTES)
    return False
