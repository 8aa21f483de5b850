"""Adding a source to the settings as a project, and checking the settings that it is given."""

import logging
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from faultcurve.config import Project, Settings, load_settings
from faultcurve.config.file import save_text, with_project, without_project
from faultcurve.config.settings import user_path, without_git_remote
from faultcurve.connectors.address import parse_address
from faultcurve.errors import InputError, SettingsError

log = logging.getLogger(__name__)

_FILE_ENDINGS = re.compile(
    r"(\.(jsonl?|ndjson|csv|tsv|txt|xml|xlsx|gz|zip|parquet))+$", re.IGNORECASE
)
_LIKE_AN_ADDRESS = re.compile(r"[\w-]+(\.[\w-]+)+(:\d+)?/.")


def add_project(
    file: Path, source: str, name: str | None = None, values: Mapping[str, Any] | None = None
) -> Project:
    """Add the source under that name, or one made from it. Adding it again updates its values."""
    settings = load_settings(file)
    values = {key: value for key, value in (values or {}).items() if value is not None}
    source, default_name = _describe(file, without_git_remote(source), values.get("tracker"))
    if "releases" in values:
        values["releases"] = _stored_path(file, values["releases"], "release dates file")
    if name is None:
        same = _with_source(settings, source)
        name = same.name if same else _unused(default_name, settings)
    elif not name.strip():
        raise InputError("A project's name cannot be empty.")
    elif name in settings.projects and not _has_source(settings.projects[name], source):
        raise InputError(
            f"{file} already has a project {name!r} with another source. "
            "Choose another --name, or edit its `source` there."
        )
    extended, text = with_project(file, name, {"source": source, **values})
    check_project(project := extended.projects[name])
    if "releases" in values:
        from faultcurve.connectors.files.release_dates import given_releases

        given_releases(project)
    if "notify" in values:
        from faultcurve.pipeline.alerts.sending import check_addresses

        check_addresses(project)
    save_text(file, text)
    return project


def check_project(project: Project) -> None:
    """What the settings cannot check by themselves, and a run would find after its download."""
    if project.source_is_tracker:
        parse_address(project.source, project.tracker)
        if project.ca_bundle and not (path := project.path(project.ca_bundle)).exists():
            raise SettingsError(f"ca_bundle: {path} is missing. Give the authority's PEM file.")
    if not (project.fit.models or project.costs.model):
        return
    from faultcurve.models.curves import unknown_model
    from faultcurve.models.fitting import MODELS
    from faultcurve.pipeline.plan.choosing import check_plannable

    for model in project.fit.models or ():
        if model not in MODELS:
            raise SettingsError(f"Mend `fit.models`: {unknown_model(model, MODELS)}")
    try:
        if project.costs.model:
            check_plannable(project.costs.model)
    except InputError as error:
        raise SettingsError(f"Mend `costs.model`: {error}") from None


def check_if_changed(connection: DuckDBPyConnection, project: Project) -> None:
    """Settings that have passed before are spared it, as the models take a second to load."""
    query = "FROM internal.runs WHERE project = ? AND settings = ? AND status = 'ok' LIMIT 1"
    if not connection.execute(query, [project.name, project.model_dump_json()]).fetchall():
        check_project(project)


def resolve_projects(file: Path, arguments: Iterable[str]) -> tuple[list[str], list[str]]:
    """The names of the projects that names or sources stand for, and those that had to be added."""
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


def withdraw_project(file: Path, name: str) -> None:
    """Undo adding it."""
    if (text := without_project(file, name)).strip():
        save_text(file, text)
    else:
        file.unlink()
    log.info(
        "Took %s out of %s again. To give it settings first, use "
        "`faultcurve add SOURCE --set NAME=VALUE`.",
        name,
        file,
    )


def find_project(settings: Settings, argument: str) -> Project | None:
    """The project that a name or a source stands for. None means a source not yet added."""
    is_name = argument.casefold() in map(str.casefold, settings.projects)
    if is_name or not (re.search(r"[/\\.]", argument) or _exists(argument)):
        return settings.project(argument)
    if _is_address(address := without_git_remote(argument)):
        return _with_source(settings, address.strip())
    return _with_source(settings, _stored_path(settings.file, argument, "file or folder"))


def known_project(settings: Settings, argument: str) -> Project:
    """The project that a name or a source stands for, for a command that adds none."""
    return find_project(settings, argument) or settings.project(argument)


def _with_source(settings: Settings, source: str) -> Project | None:
    return next((p for p in settings.projects.values() if _has_source(p, source)), None)


def _has_source(project: Project, source: str) -> bool:
    """However it is spelt: any page of a tracker's project stands for that project."""
    if not (project.source_is_tracker or _is_address(source)):
        return project.path(project.source).resolve() == project.path(source).resolve()
    try:
        ours, other = (parse_address(text, project.tracker) for text in (project.source, source))
    except InputError:
        return False
    return ours.identity == other.identity


def _describe(file: Path, source: str, tracker: Any) -> tuple[str, str]:
    """The source as the settings will hold it, and a name for it."""
    if _is_address(source):
        return source.strip(), parse_address(source.strip(), tracker).name
    stored = _stored_path(file, source, "file or folder")
    stem = _FILE_ENDINGS.sub("", _absolute(source).name)
    return stored, re.sub(r"[^\w.-]+", "-", stem).strip("-.").lower() or "project"


def _stored_path(file: Path, given: str, what: str) -> str:
    """Relative to the settings file if it lies beneath its folder, so that both can move."""
    if not _exists(given):
        hint = (
            "Start an address with https://" if _LIKE_AN_ADDRESS.match(given) else "Check the path"
        )
        raise InputError(f"There is no {what} {given}. {hint}.")
    path, folder = _absolute(given), file.parent.absolute()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _absolute(given: str) -> Path:
    return Path(os.path.abspath(user_path(given)))  # noqa: PTH100 (links stay links)


def _exists(given: str) -> bool:
    return bool(given) and os.path.exists(user_path(given))  # noqa: PTH110 (false for a bad name)


def _is_address(source: str) -> bool:
    return "://" in source


def _unused(name: str, settings: Settings) -> str:
    taken = set(map(str.casefold, settings.projects))
    candidates = (name, *(f"{name}-{n}" for n in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate.casefold() not in taken)
