from pathlib import Path

import pytest

from faultcurve.errors import InputError
from faultcurve.records import Issue
from tests.connectors.files.reading import read, save, utc

SAMPLES = Path(__file__).parent / "samples"
JIRA = (SAMPLES / "jira.xml").read_text(encoding="utf-8")
BUGZILLA = (SAMPLES / "bugzilla.xml").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_jira(tmp_path, encoding):
    pasted_log = JIRA.replace("See the log", "\x1b[31mred")
    result = read(save(tmp_path, pasted_log.encode(encoding)))
    fixed, waiting, task = result.issues
    assert fixed == Issue(
        id="10001",
        key="APP-1",
        created_at=utc(2024, 1, 2, 17, 30),
        updated_at=utc(2024, 2, 5, 10),
        title="Crash on start & on exit",
        issue_type="Bug",
        status="Closed",
        closed=True,
        resolution="Fixed",
        resolved_at=utc(2024, 1, 31, 17, 0, 5),
        severity="Critical",
        components=("core",),
        labels=("crash", "regression"),
        affected_versions=("3.1", "3.10"),
        fixed_versions=("3.11",),
    )
    assert (waiting.closed, waiting.resolution) == (False, None)
    assert waiting.created_at == utc(2024, 3, 14, 11)
    assert (task.issue_type, task.closed, task.resolution) == ("Task", False, None)
    assert (result.findings.kind, result.findings.announced) == ("jira", 3)


def test_bugzilla():
    result = read(SAMPLES / "bugzilla.xml")
    fixed, duplicate, reopened = result.issues
    assert fixed == Issue(
        id="7",
        key="7",
        created_at=utc(2024, 1, 2, 17, 30),
        updated_at=utc(2024, 3, 1, 18),
        title="Crash on start, every single time",
        status="RESOLVED",
        closed=True,
        resolution="FIXED",
        resolved_at=utc(2024, 1, 31, 17, 0, 5),
        severity="critical",
        components=("Layout: Tables, Forms",),
        labels=("crash", "regression"),
        affected_versions=("3.10",),
    )
    assert (duplicate.duplicate_of, duplicate.resolved_at) == ("7", None)
    assert (duplicate.created_at, duplicate.affected_versions) == (utc(2024, 7, 2, 16, 30), ())
    assert (reopened.closed, reopened.resolved_at) == (False, None)
    assert result.findings.kind == "bugzilla"


def test_a_withheld_bug_is_told(tmp_path):
    hidden = BUGZILLA.replace("<bug>", '<bug error="NotPermitted"/><bug>', 1)
    result = read(save(tmp_path, hidden))
    assert result.keys == ["7", "8", "9"]
    assert "line 5: Bugzilla withheld this bug ('NotPermitted')" in result.told("unreadable_row")


def test_the_dtd_is_never_read(tmp_path):
    save(tmp_path, "not a DTD <", "bugzilla.dtd")
    content = BUGZILLA.replace(' standalone="yes"', "")
    content = content.replace("bugzilla.dtd", (tmp_path / "bugzilla.dtd").as_uri())
    assert read(save(tmp_path, content)).keys == ["7", "8", "9"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (JIRA[: JIRA.rindex("<item>")], r"line \d+: the XML is damaged or cut short"),
        ('<!DOCTYPE rss [<!ENTITY a "b">]><rss>&a;</rss>', "declares XML entities"),
        ('<!DOCTYPE rss [<!ENTITY a SYSTEM "other.txt">]><rss>&a;</rss>', "declares XML entities"),
        ("<rss>" + "<a>" * 1000, "limit of 200 levels"),
        ("<project/>", "root 'project'"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, content))
