"""Carries out a request, for the command line and the Python calls alike."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from faultcurve.config import load_settings
from faultcurve.config.file import save_text, without_project
from faultcurve.errors import InputError
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.projects import add_project, find_project
from faultcurve.pipeline.runner import RunResult, run_projects
from faultcurve.progress import SILENT, Progress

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
    result = run_projects(load_settings(file), request, progress=progress)
    _drop_unreadable(file, added, result)
    return result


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
