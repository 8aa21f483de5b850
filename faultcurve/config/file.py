"""Reading and editing the settings file."""

import difflib
import re
import secrets
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

import tomlkit
from pydantic import ValidationError
from tomlkit.exceptions import TOMLKitError

from faultcurve.config.settings import Project, Section, Settings, user_path
from faultcurve.decoding import read_text
from faultcurve.errors import InputError, cannot_write

DEFAULT_FILE = Path("faultcurve.toml")
_DEFAULT_PATHS = {"warehouse": "faultcurve.duckdb", "report": "report.html"}
# What may stand at the top of the file, as defaults for every project.
_SHARED = ("fit", "gate", "costs", "notify")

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
    _repoint_repositories(document, name, None)
    before = tomlkit.dumps(document).splitlines(keepends=True)
    document.get("projects", {}).pop(name, None)
    after = tomlkit.dumps(document).splitlines(keepends=True)
    # To tomlkit, the comment above a table is the end of the table before it.
    changes = difflib.SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    for change, start, end, place, _ in reversed(changes):
        if change == "delete":
            comments = takewhile(lambda line: line.lstrip()[:1] in "#", before[start:end][::-1])
            after[place:place] = ["".join(reversed([*comments])).lstrip("\r\n")]
    return "".join(after)


def with_project_renamed(file: Path, old: str, new: str) -> str:
    """The text to save. tomlkit would move a renamed table from its place and its comments, so it
    is left only the spellings that a change of the key's text does not cover."""
    document = _parse(file)
    _repoint_repositories(document, old, new)
    expected = document.unwrap()
    expected["projects"][new] = expected["projects"].pop(old)
    key = rf"""(?m)^([ \t]*\[?[ \t]*projects[ \t]*\.[ \t]*)(["']?){re.escape(old)}\2(?=\s*[.=\]])"""
    spelt = tomlkit.key(new).as_string()
    text = re.sub(key, lambda found: found[1] + spelt, tomlkit.dumps(document))
    with suppress(TOMLKitError):
        if tomlkit.parse(text).unwrap() == expected:
            return text
    del document["projects"][old]
    document["projects"][new] = expected["projects"][new]
    with suppress(TOMLKitError):
        if tomlkit.parse(text := tomlkit.dumps(document)).unwrap() == expected:
            return text
    raise InputError(f"Rename {old} in {file} yourself, and then give this command again.")


def _repoint_repositories(document: tomlkit.TOMLDocument, old: str, new: str | None) -> None:
    repositories = document.get("serve", {}).get("repositories", {})
    for repository, project in list(repositories.items()):
        if project.casefold() == old.casefold():
            if new is None:
                del repositories[repository]
            else:
                repositories[repository] = new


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
    """Replace a file's text in one step, making its folder if need be."""
    with replacing(file.resolve(), make_folder=True) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def replacing(file: Path, *, make_folder: bool = False) -> Iterator[Path]:
    """A new file to write, which takes that one's place and permissions if all goes well."""
    draft = file.absolute().with_name(f"{file.name}.{secrets.token_hex(4)}.tmp")
    try:
        if make_folder:
            draft.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        if file.is_file():
            shutil.copymode(file, draft)
            draft.chmod(draft.stat().st_mode | stat.S_IWUSR)
        yield draft
        draft.replace(file)
    except OSError as error:
        raise cannot_write(file, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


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
    shared = {name: values.pop(name) for name in _SHARED if name in values}
    try:
        Project.model_validate({"name": "", "source": "-", **shared})
        projects = values.get("projects")
        for name, project in projects.items() if isinstance(projects, dict) else ():
            if isinstance(project, dict):
                project.update(name=name, folder=file.parent)
                for key, default in shared.items():
                    own = project.setdefault(key, default)
                    if isinstance(own, dict) and isinstance(default, dict):
                        project[key] = default | own
        for name, default in _DEFAULT_PATHS.items():
            if isinstance(path := values.get(name, default), str):
                values[name] = file.parent / user_path(path)
        if isinstance(pages := values.get("pages"), str):
            values["pages"] = file.parent / user_path(pages) if pages else None
        elif pages is None and isinstance(report := values["report"], Path):
            values["pages"] = report.parent / f"{report.stem}-pages"
        settings = Settings.model_validate(values | {"file": file})
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        raise InputError(f"Mend {file}: {problems}.") from None
    if use := settings.use_of(settings.report):
        raise InputError(f"Mend {file}: report would overwrite {use}.")
    return settings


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
