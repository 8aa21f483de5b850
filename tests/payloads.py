"""Small made-up tracker payloads, and ways to run them through the command line."""

import json
from pathlib import Path

from faultcurve.cli.output import _jsonable
from faultcurve.config import load_settings
from faultcurve.warehouse.reading import read_warehouse
from tests.warehouses import start_warehouse


def jira(number, created, resolution=None, resolved=None, *, versions=(), fixed_in=(), **fields):
    """Times are ISO text in UTC; a version is a name or a (name, release date) pair."""
    status = ("Closed", "done") if resolution else ("Open", "new")
    name, category = fields.pop("status", status)
    return {
        "id": str(number),
        "key": f"T-{number}",
        "fields": {
            "issuetype": {"name": fields.pop("type", "Bug")},
            "status": {"name": name, "statusCategory": {"key": category}},
            "resolution": resolution and {"name": resolution},
            "created": _time(created),
            "updated": _time(fields.pop("updated", resolved or created)),
            "resolutiondate": resolved and _time(resolved),
            "versions": [_version(version) for version in versions],
            "fixVersions": [_version(version) for version in fixed_in],
            **fields,
        },
    }


def github(number, created, closed=None, reason=None, labels=("bug",), **extra):
    return {
        "id": number,
        "number": number,
        "state": "closed" if closed else "open",
        "state_reason": reason,
        "created_at": _time(created),
        "updated_at": _time(closed or created),
        "closed_at": closed and _time(closed),
        "labels": [{"name": label} for label in labels],
        **extra,
    }


def bugzilla(number, created, *changes, **extra):
    """Each change is (time, resolution); an empty resolution reopens."""
    resolution = changes[-1][1] if changes else ""
    return {
        "id": number,
        "product": "P",
        "status": "RESOLVED" if resolution else "NEW",
        "is_open": not resolution,
        "resolution": resolution,
        "severity": "normal",
        "version": "1.0",
        "creation_time": _time(created),
        "last_change_time": _time("2030-01-01"),
        "history": [
            {"when": _time(when), "changes": [{"field_name": "resolution", "added": added}]}
            for when, added in changes
        ],
        **extra,
    }


def write_project(issues, settings="", name="p"):
    """Save the issues and a settings file in the current folder."""
    Path(f"{name}.jsonl").write_text("".join(json.dumps(issue) + "\n" for issue in issues))
    Path("faultcurve.toml").write_text(f'[projects.{name}]\nsource = "{name}.jsonl"\n{settings}\n')


def synced(cli, issues, settings="", *arguments):
    write_project(issues, settings)
    start_warehouse()
    finished = cli("sync", *arguments)
    assert finished.code == 0, finished.err
    return finished


def rows(cli, query):
    """The values of `sql --format json`, without the sandbox that spoils a DuckDB instance."""
    with read_warehouse(load_settings().warehouse) as connection:
        return [tuple(_jsonable(row)) for row in connection.execute(query).fetchall()]


def _time(text):
    return text + "T12:00:00Z" if len(text) == 10 else text


def _version(version):
    name, day = (version, None) if isinstance(version, str) else version
    return {"id": name, "name": name, "released": bool(day)} | ({"releaseDate": day} if day else {})
