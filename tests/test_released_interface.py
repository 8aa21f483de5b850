"""Whatever has been released still works: today's interface may only add to it.

released_interface.json is what `python -m tests.test_released_interface` printed for the last
release. Write it again when releasing, and never to make this test pass.
"""

import importlib
import inspect
import json
from collections.abc import Mapping
from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import duckdb
import pytest
import typer.main
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from faultcurve.cli.app import app
from faultcurve.config import Project, Settings
from faultcurve.models.gsrm import GsrmFit
from faultcurve.warehouse import schema

RELEASED = Path(__file__).with_name("released_interface.json")
MODULES = (
    "faultcurve",
    "faultcurve.models",
    "faultcurve.models.correction",
    "faultcurve.models.gsrm",
)
BUILT_BY_USERS = ("ReleaseCounts", "FaultTimes")


def plain(value):
    return json.dumps(to_jsonable_python(value))


def commands():
    root = typer.main.get_command(app)
    for name, command in {"faultcurve": root, **root.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        # An argument is known by its place, and an option by each of its flags.
        named = {f"argument {n}": each for n, each in enumerate(arguments, start=1)}
        for option in (each for each in command.params if each not in arguments):
            named |= dict.fromkeys([*option.opts, *option.secondary_opts], option)
        described = {flag: command_parameter(each) for flag, each in named.items()}
        yield name, described | {"required": [flag for flag in named if named[flag].required]}


def command_parameter(parameter):
    found = {
        "default": None if parameter.required else plain(parameter.default),
        "choices": literals(parameter.type_descriptor.annotation),
        "is_flag": getattr(parameter, "is_flag", False),
        "is_repeated": parameter.multiple or parameter.nargs == -1,
        "variable": parameter.envvar,
    }
    return {key: value for key, value in found.items() if value}


def settings(section=Settings, prefix=""):
    for name, field in section.model_fields.items():
        if inspect.isclass(field.annotation) and issubclass(field.annotation, BaseModel):
            yield from settings(field.annotation, f"{prefix}{name}.")
        elif name == "projects":
            yield from settings(Project, "projects.NAME.")
        elif not field.exclude:
            found = {"choices": literals(field.annotation)}
            if not field.is_required():
                found["default"] = plain(field.get_default(call_default_factory=True))
            yield prefix + name, found


def literals(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [value for part in get_args(annotation) for value in literals(part)]


def views():
    with duckdb.connect() as connection:
        schema.upgrade(connection)
        for view in schema.views():
            columns = connection.execute(f"DESCRIBE {view.name}").fetchall()
            yield view.name, {"order": [f"{name} {kind}" for name, kind, *_ in columns]}


def flows():
    from faultcurve.flows import definitions

    for flow in (definitions.run_flow, definitions.release_flow):
        yield flow.name, parameters(flow.fn)


def python():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", exported(getattr(module, name))
    for method in (GsrmFit.band, GsrmFit.finish):
        yield f"the result of GsrmFit.{method.__name__}", exported(get_type_hints(method)["return"])


def exported(value):
    if inspect.isfunction(value):
        return parameters(value)
    if not inspect.isclass(value):
        is_listing = isinstance(value, Mapping | tuple | list)
        return {"names": [name for name in value if isinstance(name, str)] if is_listing else []}
    if issubclass(value, Exception):
        return {"kinds": [kind.__name__ for kind in value.__mro__]}
    names = {
        *dir(value),
        *(name for kind in value.__mro__ for name in inspect.get_annotations(kind)),
    }
    names = sorted(name for name in names if not name.startswith("_"))
    methods = {name: getattr(value, name, None) for name in names}
    found = {f"{name}()": parameters(m) for name, m in methods.items() if inspect.isfunction(m)}
    if value.__name__ in BUILT_BY_USERS:
        found["()"] = parameters(value)
    return {"attributes": names, "order": list(getattr(value, "_fields", ())), **found}


def parameters(function):
    every = inspect.signature(function).parameters.values()
    single = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "order": [p.name for p in single if p.kind is not p.KEYWORD_ONLY],
        "names": [p.name if p in single else p.kind.description for p in every],
        "required": [p.name for p in single if p.default is p.empty],
        "defaults": {p.name: plain(p.default) for p in single if p.default is not p.empty},
    }


PARTS = {part.__name__: part for part in (commands, settings, views, flows, python)}


def breaks(then, now, path=()):
    """Lists may grow: `order` only at its end, and `required` not at all."""
    if isinstance(then, dict):
        for key, value in then.items():
            if key in now:
                yield from breaks(value, now[key], (*path, key))
            else:
                yield f"{' / '.join((*path, key))} is gone"
        return
    if path[-1] == "required":
        holds = set(now) <= set(then)
    elif path[-1] == "order":
        holds = now[: len(then)] == then
    else:
        holds = set(then) <= set(now) if isinstance(then, list) else then == now
    if not holds:
        yield f"{' / '.join(path)} was {then}, and is {now}"


@pytest.mark.parametrize("part", PARTS)
def test_the_released_interface_still_stands(part):
    released = json.loads(RELEASED.read_text())[part]
    assert released
    assert list(breaks(released, dict(PARTS[part]()))) == []


@pytest.mark.parametrize(
    ("today", "is_compatible"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a=0, b=1: None, True),
        (lambda a: None, False),
        (lambda a, b=2: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_only_additions_are_compatible(today, is_compatible):
    found = list(breaks(parameters(lambda a, b=1: None), parameters(today)))
    assert (not found) == is_compatible


if __name__ == "__main__":
    parts = (
        f'"{name}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part())
        + "\n}"
        for name, part in PARTS.items()
    )
    print("{" + ",\n".join(parts) + "}")
