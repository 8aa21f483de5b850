import json
import random
from pathlib import Path

import pytest

import faultcurve
from faultcurve.connectors.files import bulk
from tests.payloads import jira, write_project
from tests.warehouses import start_warehouse


def simulated_issue(rng, number):
    """Every field that is read, in each of the forms that Jira gives it."""

    def time():
        zone = rng.choice(["Z", "+0000", "-0830", "+05:30", ""])
        return f"2024-0{rng.randint(1, 3)}-1{rng.randint(0, 2)}T23:59:00.250{zone}"

    def some(*choices):
        return rng.choice([None, [], rng.choices(choices, k=rng.randint(1, 3))])

    def named(*names):
        return rng.choice([None, {}, *({"name": name} for name in (*names, ""))])

    versions = [
        {"name": "1.0", "id": 7, "released": True, "releaseDate": "2023-12-01"},
        {"name": "1.0", "id": 7, "released": False},
        {"name": "2.0", "id": "8", "released": False, "releaseDate": "2024-06-01"},
        {"name": "Später"},
    ]
    links = [
        {"type": named("Duplicate", "Relates"), way: {"key": f"T-{rng.randrange(9)}"}}
        for way in ("outwardIssue", "outwardIssue", "inwardIssue")
    ]
    changes = [{"field": "resolution", "toString": to} for to in ("Fixed", "Invalid", "", None)]
    edits = [
        {"created": time(), "items": some(*changes, {"field": "status"}) or []} for _ in range(3)
    ]
    fields = {
        "updated": rng.choice([None, time()]),
        "resolutiondate": rng.choice([None, time()]),
        "statuscategorychangedate": rng.choice([None, time()]),
        "summary": rng.choice([None, "", 'Größe 💥 "x"\n']),
        "issuetype": rng.choice([named("Bug"), {"name": "Fehler", "untranslatedName": "Bug"}]),
        "status": rng.choice([None, {"name": "Open"}, {"statusCategory": {"key": "undefined"}}])
        or {"name": "Shut", "statusCategory": {"key": rng.choice(["done", "new"])}},
        "resolution": named("Fixed", "Duplicate"),
        "priority": named("Major"),
        "components": some({"name": "core"}, {"name": ""}, {}),
        "labels": some("a", "b"),
        "issuelinks": some(*links),
        "versions": some(*versions),
        "fixVersions": some(*versions),
    }
    return {
        "self": f"https://jira.example/rest/api/2/issue/{number}",
        "id": rng.choice([None, number + 1, str(number // 2)]),
        "key": f"T-{number}",
        "fields": {"created": time()} | {k: v for k, v in fields.items() if rng.random() < 0.9},
        "changelog": rng.choice([None, {"histories": edits, "total": rng.choice([0, 3, 4])}]),
    }


def stored(monkeypatch, smallest):
    monkeypatch.setattr(bulk, "SMALLEST_BYTES", smallest)
    Path("faultcurve.duckdb").unlink(missing_ok=True)
    start_warehouse()
    faultcurve.sync()
    tables = ("issues ORDER BY id", "source_releases", "notices")
    queries = [f"SELECT COLUMNS(*)::VARCHAR FROM internal.{table}" for table in tables]
    queries.append("SELECT kind, issue_url FROM internal.sources")
    return [faultcurve.query(query).fillna("").to_dict("records") for query in queries]


@pytest.mark.parametrize("ids", [{}, {"id": None}], ids=["repeated ids", "distinct ids"])
def test_duckdb_stores_what_python_would(cli, monkeypatch, ids):
    rng = random.Random(0)
    write_project([simulated_issue(rng, number) | ids for number in range(600)])
    by_python = stored(monkeypatch, 10**9)
    monkeypatch.delattr("faultcurve.connectors.files.replies.Replies.issues")
    assert stored(monkeypatch, 0) == by_python
    assert len(by_python[0]) > 500


@pytest.mark.parametrize(
    "line",
    [
        jira(2, "whenever"),
        jira(2, "1900-01-01"),
        jira(2, "2024-01-02", labels=["a", None]),
        jira(2, "2024-01-02", priority="Major"),
        jira(2, "2024-01-02", fixVersions=[{"id": "1"}]),
        jira(2, "2024-01-02", summary="\ud83d"),
        {"issues": [jira(2, "2024-01-02")]},
        {"name": "1.0", "released": True},
        {"errorMessages": ["Log in"]},
        '{"key": "T-2", "fields": {"crea',
    ],
)
def test_a_file_with_an_irregular_line_is_left_to_python(tmp_path, monkeypatch, line):
    monkeypatch.setattr(bulk, "SMALLEST_BYTES", 0)
    file, issues = tmp_path / "p[1].jsonl", tmp_path / "issues.parquet"
    file.write_text(first := json.dumps(jira(1, "2024-01-02")) + "\n")
    assert bulk.read_in_bulk(file, None, issues).kind == "jira"
    file.write_text(first + (line if isinstance(line, str) else json.dumps(line)))
    assert bulk.read_in_bulk(file, None, issues) is None
    assert not issues.exists()
