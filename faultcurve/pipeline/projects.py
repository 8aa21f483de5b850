"""Adding a source to the settings as a project."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from faultcurve.config import Project, Settings, load_settings
from faultcurve.config.file import save_text, with_project
from faultcurve.errors import InputError

_FILE_ENDINGS = re.compile(r"(\.(jsonl?|ndjson|csv|tsv|txt|xml|xlsx|gz))+$", re.IGNORECASE)
_LIKE_AN_ADDRESS = re.compile(r"[\w-]+(\.[\w-]+)+(:\d+)?/.")


def add_project(
    file: Path, source: str, name: str | None = None, values: Mapping[str, Any] | None = None
) -> Project:
    """Add the source under that name, or one made from it. Adding it again updates its values."""
    settings = load_settings(file)
    values = {key: value for key, value in (values or {}).items() if value is not None}
    source, default_name = _describe(file, source, values.get("tracker"))
    if "releases" in values:
        values["releases"] = _stored_path(file, values["releases"], "release dates file")
    if name is None:
        same = project_with_source(settings, source)
        name = same.name if same else _unused(default_name, settings)
    elif not name.strip():
        raise InputError("A project's name cannot be empty.")
    elif name in settings.projects and settings.projects[name].source != source:
        raise InputError(
            f"{file} already has a project {name!r} with another source. "
            "Choose another --name, or edit its `source` there."
        )
    extended, text = with_project(file, name, {"source": source, **values})
    save_text(file, text)
    return extended.projects[name]


def find_project(settings: Settings, argument: str) -> Project | None:
    """The project that a name or a source stands for. None means a source not yet added."""
    is_name = argument.casefold() in map(str.casefold, settings.projects)
    if is_name or not (re.search(r"[/\\.]", argument) or Path(argument).exists()):
        return settings.project(argument)
    if _is_address(argument):
        return project_with_source(settings, argument.strip())
    return project_with_source(settings, _stored_path(settings.file, argument, "file or folder"))


def project_with_source(settings: Settings, source: str) -> Project | None:
    def identity(text: str) -> object:
        if _is_address(text):
            return text.rstrip("/")
        return (settings.file.parent / Path(text).expanduser()).resolve()

    same = (p for p in settings.projects.values() if identity(p.source) == identity(source))
    return next(same, None)


def _describe(file: Path, source: str, tracker: Any) -> tuple[str, str]:
    """The source as the settings will hold it, and a name for it."""
    if _is_address(source):
        from faultcurve.connectors.address import parse_address

        return source.strip(), parse_address(source.strip(), tracker).name
    stored = _stored_path(file, source, "file or folder")
    stem = _FILE_ENDINGS.sub("", Path(os.path.abspath(Path(source).expanduser())).name)  # noqa: PTH100
    return stored, re.sub(r"[^\w.-]+", "-", stem).strip("-.").lower() or "project"


def _stored_path(file: Path, given: str, what: str) -> str:
    """Relative to the settings file if it lies beneath its folder, so that both can move."""
    path = Path(os.path.abspath(Path(given).expanduser()))  # noqa: PTH100 (links stay links)
    if not path.exists():
        hint = (
            "Start an address with https://" if _LIKE_AN_ADDRESS.match(given) else "Check the path"
        )
        raise InputError(f"There is no {what} {given}. {hint}.")
    folder = file.parent.absolute()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _is_address(source: str) -> bool:
    return "://" in source


def _unused(name: str, settings: Settings) -> str:
    taken = set(map(str.casefold, settings.projects))
    candidates = (name, *(f"{name}-{n}" for n in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate.casefold() not in taken)
