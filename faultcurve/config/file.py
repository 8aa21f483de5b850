"""Reading and extending the settings file."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomlkit
from pydantic import ValidationError
from tomlkit.exceptions import TOMLKitError

from faultcurve.config.settings import Project, Section, Settings, user_path
from faultcurve.decoding import read_text
from faultcurve.errors import InputError

DEFAULT_FILE = Path("faultcurve.toml")
_DEFAULT_PATHS = {"warehouse": "faultcurve.duckdb", "report": "report.html"}
# Tables that may stand at the top of the file, as defaults for every project.
_SHARED_TABLES = ("fit", "gate", "costs")

_Table = TypeVar("_Table", bound=Section)


def load_settings(file: Path | str = DEFAULT_FILE) -> Settings:
    """The validated settings. A file that does not exist yet has no projects."""
    file = Path(file)
    return _validate(_parse(file).unwrap(), file)


def with_project(file: Path, name: str, values: Mapping[str, Any]) -> tuple[Settings, str]:
    """The settings with those values for a project, and the text to save, comments kept."""
    document = _parse(file)
    projects = document.setdefault("projects", tomlkit.table(is_super_table=True))
    if name not in projects:
        projects[name] = dict(values)
    for key, value in values.items():
        if isinstance(value, dict) and isinstance(projects[name].get(key), dict):
            projects[name][key].update(value)
        else:
            projects[name][key] = value
    return _validate(document.unwrap(), file), tomlkit.dumps(document)


def without_project(file: Path, name: str) -> str:
    """The text to save for the settings less that project."""
    document = _parse(file)
    document.get("projects", {}).pop(name, None)
    return tomlkit.dumps(document)


def overridden(table: _Table, values: Mapping[str, Any]) -> _Table:
    """The table with a call's own values, checked as the file's are. None leaves one as it is."""
    if unknown := [name for name in values if name not in type(table).model_fields]:
        known = ", ".join(type(table).model_fields)
        raise InputError(f"There is no option {unknown[0]!r}. Use {known}.")
    given = {name: value for name, value in values.items() if value is not None}
    try:
        return table.model_validate(table.model_dump(exclude_unset=True) | given)
    except ValidationError as error:
        raise InputError("; ".join(map(_describe, error.errors())) + ".") from None


def save_text(file: Path, text: str) -> None:
    """Replace a file's text in one step."""
    target = file.resolve()
    draft = target.with_name(target.name + ".tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None


def _parse(file: Path) -> tomlkit.TOMLDocument:
    if not file.exists():
        return tomlkit.document()
    try:
        return tomlkit.parse(read_text(file))
    except (TOMLKitError, RecursionError) as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. Text needs straight quotes, and a pattern or "
            "path with backslashes needs 'single quotes'."
        ) from None


def _validate(values: dict[str, Any], file: Path) -> Settings:
    shared = {name: values.pop(name) for name in _SHARED_TABLES if name in values}
    try:
        Project.model_validate({"name": "", "source": "-", **shared})
        projects = values.get("projects")
        for name, project in projects.items() if isinstance(projects, dict) else ():
            if isinstance(project, dict):
                project.update(name=name, folder=file.parent)
                for table, defaults in shared.items():
                    if isinstance(own := project.get(table, {}), dict):
                        project[table] = defaults | own
        for name, default in _DEFAULT_PATHS.items():
            if isinstance(path := values.get(name, default), str):
                values[name] = file.parent / user_path(path)
        return Settings.model_validate(values | {"file": file})
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        raise InputError(f"Mend {file}: {problems}.") from None


def _describe(problem: Mapping[str, Any]) -> str:
    where = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "missing":
        return f"{where} is missing"
    if problem["type"] != "extra_forbidden":
        return f"{where}: {problem['msg'].removeprefix('Value error, ')}"
    written = str(problem["loc"][-1])
    close = difflib.get_close_matches(written.lower(), _setting_names(Section), n=1)
    if close == [written]:
        return f"{where} belongs in another table (see docs/settings.md)"
    return f"{where} is not a setting" + (f" (did you mean {close[0]}?)" if close else "")


def _setting_names(section: type[Section]) -> list[str]:
    inherited = [name for child in section.__subclasses__() for name in _setting_names(child)]
    return [*section.model_fields, *inherited]
