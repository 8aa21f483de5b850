"""The counts of real projects, against published figures and independent calculations."""

import csv
import gzip
import json
import os
import subprocess
import sys
from collections import Counter
from datetime import datetime, timedelta

import pytest

from tests.payloads import rows
from tests.warehouses import start_warehouse

pytestmark = pytest.mark.stock

# Bugs, faults, fixed, with a version; then the largest version with its faults and fixes.
EXPECTED = {
    "zookeeper": (1827, 1585, 987, 1145, "3.5.0", 127, 89),
    "storm": (1507, 1367, 985, 812, "1.0.0", 145, 114),
    "hadoop": (7259, 5990, 4613, 4046, "3.0.0-alpha1", 215, 154),
    "hdfs": (5668, 4533, 3185, 3096, "2.0.0-alpha", 295, 212),
    "mapreduce": (4154, 3329, 2231, 2272, "0.23.0", 441, 377),
    "timob": (15941, 11178, 8670, 6586, "Release 3.0.0", 489, 397),
}
FIGURES = """
    FROM (SELECT count(*) AS bugs FROM issues WHERE excluded_reason IS DISTINCT FROM 'type'),
    (SELECT count(*) AS faults, count(corrected_at) AS fixed, count(version) AS named FROM faults),
    (SELECT version, sum(detected) AS found, sum(corrected) AS corrected FROM weekly_counts
     WHERE version IS NOT NULL GROUP BY version ORDER BY found DESC LIMIT 1)
"""


@pytest.fixture(autouse=True)
def empty_warehouse(cli):
    start_warehouse()


@pytest.mark.parametrize("project", EXPECTED)
def test_jira_figures(cli, shared_data, project):
    include = ["--include", "^Release "] if project == "timob" else []
    cli("add", shared_data / "jira" / f"{project}.jsonl.gz", *include)
    assert cli("sync").code == 0
    assert rows(cli, FIGURES) == [EXPECTED[project]]


def test_the_machines_time_zone_changes_nothing(cli, shared_data):
    source = shared_data / "jira" / "zookeeper.jsonl.gz"
    results = []
    for zone in ("Pacific/Kiritimati", "America/Los_Angeles"):
        settings = f"{zone}/faultcurve.toml"
        command = [sys.executable, "-m", "faultcurve", "sync", source, "--settings", settings]
        subprocess.run(command, env=os.environ | {"TZ": zone}, check=True, capture_output=True)
        query = "FROM weekly_counts LEFT JOIN releases USING (project, version) ORDER BY ALL"
        results.append(cli("sql", query, "--settings", settings, "--format", "json").json())
    assert results[0] == results[1]
    assert sum(week["detected"] for week in results[0]) == 1585


def monday(text):
    moment = datetime.fromisoformat(text)
    return (moment - timedelta(days=moment.weekday())).date().isoformat()


def weekly(cli, column):
    query = f"SELECT version, week_start, {column} FROM weekly_counts WHERE {column} > 0"
    return {(version, week): count for version, week, count in rows(cli, query)}


@pytest.mark.parametrize("product", ["jdt", "cdt"])
def test_eclipse_weeks(cli, shared_data, product):
    source = shared_data / "bugzilla" / f"eclipse-{product}.json.gz"
    detected, corrected = Counter(), Counter()
    for bug in json.loads(gzip.decompress(source.read_bytes()))["bugs"]:
        if bug["resolution"] in ("FIXED", "WONTFIX", "LATER", "REMIND"):
            version = None if bug["version"] == "unspecified" else bug["version"]
            detected[version, monday(bug["creation_time"])] += 1
        if bug["resolution"] == "FIXED":
            fixes = [
                e["when"] for e in bug["history"] for c in e["changes"] if c["added"] == "FIXED"
            ]
            corrected[version, monday(fixes[-1])] += 1
    assert cli("sync", source).code == 0
    assert weekly(cli, "detected") == detected
    assert weekly(cli, "corrected") == corrected


def test_neovim_windows(cli, shared_data):
    source = shared_data / "github" / "neovim.jsonl.gz"
    issues = [json.loads(line) for line in gzip.decompress(source.read_bytes()).splitlines()]
    milestones = [issue["milestone"] for issue in issues if issue["milestone"]]
    closed = dict(sorted((m["title"], m["closed_at"]) for m in milestones if m["closed_at"]))
    left_out = {"duplicate", "closed:duplicate", "closed:invalid", "closed:question", "question"}
    detected = Counter()
    for issue in issues:
        labels = {label["name"] for label in issue["labels"]}
        is_bug = (issue.get("type") or {}).get("name") == "Bug"
        is_bug |= any(label.split("-")[0] == "bug" for label in labels)
        is_refused = issue["state_reason"] == "duplicate" or labels & left_out
        if is_bug and not (issue["state"] == "closed" and is_refused):
            earlier = [(at, name) for name, at in closed.items() if at <= issue["created_at"]]
            detected[max(earlier, default=(0, None))[1], monday(issue["created_at"])] += 1
    assert cli("sync", source).code == 0
    assert weekly(cli, "detected") == detected


def test_jest_windows(cli, shared_data):
    bugs, tags = (shared_data / "github" / f"jest-{name}.csv" for name in ("bugs", "tags"))
    releases = [
        (datetime.fromisoformat(row["date"]), row["tag"])
        for row in csv.DictReader(tags.read_text().splitlines())
        if "-" not in row["tag"]
    ]
    detected = Counter()
    for bug in csv.DictReader(bugs.read_text().splitlines()):
        created = datetime.fromisoformat(bug["created_at"] + "Z")
        latest = max((release for release in releases if release[0] <= created), default=(0, None))
        detected[latest[1], monday(bug["created_at"])] += 1
    cli("add", bugs, "--split", "window", "--releases", tags)
    assert cli("sync").code == 0
    assert weekly(cli, "detected") == detected
