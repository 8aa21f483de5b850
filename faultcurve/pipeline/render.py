"""Writing the report. The render stage keeps each project's part, so an idle run draws nothing."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from duckdb import DuckDBPyConnection

from faultcurve.config import Settings, load_settings
from faultcurve.config.file import save_text
from faultcurve.errors import InputError
from faultcurve.pipeline.cache import Cache, stored_values
from faultcurve.pipeline.job import Job
from faultcurve.report import PAGE_MARK, read_report, render_projects
from faultcurve.report.status import ProjectStatus
from faultcurve.warehouse.draft import exclusive, work_folder
from faultcurve.warehouse.reading import read_warehouse

log = logging.getLogger(__name__)

_HEAD_BYTES = 1024


def render(job: Job) -> None:
    if job.undrawn is None:
        store_parts(job.connection, [job.project.name])
    else:
        job.undrawn.append(job.project.name)


def store_parts(connection: DuckDBPyConnection, projects: list[str]) -> None:
    """Charts must not cost a project its figures: if they fail, the report tries again and says."""
    parts = {}
    try:
        parts = render_projects(connection, projects)
    except Exception:
        log.debug("Reading the projects to draw failed", exc_info=True)
    for name in projects:
        if name in parts:
            Cache(connection, name).store("stages", "render", parts[name])
        else:
            Cache(connection, name).forget("stages", ["render"])


def renew_report(settings: Settings) -> list[ProjectStatus]:
    """One run at a time, so that the last to write has read the latest warehouse and settings."""
    with exclusive(work_folder(settings.warehouse) / "report.lock", "writing the report"):
        with suppress(InputError):  # someone is editing them
            now = load_settings(settings.file)
            settings = settings.model_copy(update={"projects": now.projects})
        return write_report(settings, settings.report, settings.pages, reuse=True)


def write_report(
    settings: Settings,
    file: Path | None,
    pages: Path | None,
    projects: Sequence[str] = (),
    *,
    reuse: bool = False,
) -> list[ProjectStatus]:
    """Returns the projects as it shows them."""
    with read_warehouse(settings.warehouse, settings.workers) as connection:
        rendered = stored_values(connection, "stages", "render") if reuse else {}
        report = read_report(connection, settings, projects, rendered)
    if file:
        save_text(file, report.whole())
    if pages:
        _write_pages(pages, report.pages())
    return [project for project, _ in report.parts]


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
