"""Carries out a request, for the command line and the Python calls alike."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from faultcurve.config import Settings, load_settings
from faultcurve.config.file import save_text, without_project
from faultcurve.errors import InputError
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.projects import add_project, find_project
from faultcurve.pipeline.runner import RunResult
from faultcurve.progress import SILENT, Progress
from faultcurve.running import run_and_report

log = logging.getLogger(__name__)


def execute(
    file: Path,
    request: Request,
    *,
    prefect: bool = False,
    progress: Progress = SILENT,
) -> RunResult:
    """Carry out a request whose `projects` may also be sources that are new to the settings."""
    names, added = _resolve(file, request.projects)
    request = replace(request, projects=tuple(names))
    settings = load_settings(file)
    carry_out = _run_as_flow if prefect or _needs_flow(settings, request) else run_and_report
    result = carry_out(settings, request, progress)
    _drop_unreadable(file, added, result)
    return result


def _needs_flow(settings: Settings, request: Request) -> bool:
    """A cluster is worth a temporary server's start-up to a whole run, but not to one tag."""
    if os.environ.get("PREFECT_API_URL"):
        return request.command in ("run", "release")
    return request.command == "run" and bool(settings.dask_scheduler)


def _run_as_flow(settings: Settings, request: Request, progress: Progress) -> RunResult:
    from faultcurve.flows.server import prefect_home, prefect_server

    with prefect_home(settings), prefect_server(settings, lasting=False) as server:
        from faultcurve.flows.definitions import call_flow

        return call_flow(server.api_url, settings.file, request, progress)


def _resolve(file: Path, arguments: Iterable[str]) -> tuple[list[str], list[str]]:
    """The projects' names, and those among them that had to be added."""
    settings = load_settings(file)
    found = {argument: find_project(settings, argument) for argument in arguments}
    names, added = [], []
    for argument, project in found.items():
        if project is None:
            project = add_project(file, argument)
            added.append(project.name)
            log.info("Added the project %s to %s.", project.name, file)
        names.append(project.name)
    return names, added


def _drop_unreadable(file: Path, added: list[str], result: RunResult) -> None:
    """A mistyped source must not stay behind to fail every later run."""
    for item in result.projects:
        if item.project in added and isinstance(item.error, InputError):
            if (text := without_project(file, item.project)).strip():
                save_text(file, text)
            else:
                file.unlink()
            log.info(
                "Took %s out of %s again. To give it settings first, use "
                "`faultcurve add SOURCE --set NAME=VALUE`.",
                item.project,
                file,
            )
