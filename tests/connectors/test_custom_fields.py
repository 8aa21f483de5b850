"""Jira's custom fields, through the setting `columns`."""

import json

import pytest

from faultcurve.errors import InputError
from tests import payloads
from tests.connectors.files.reading import read, save, utc
from tests.trackers import Jira, JiraCloud
from tests.trackers.mirror import Mirror

FIELD = "customfield_10100"
RICH_TEXT = {"type": "paragraph", "content": [{"type": "text", "text": "Version: 1.2"}]}


def issue_with(value):
    issue = payloads.jira(1, "2024-01-02")
    issue["fields"][FIELD] = value
    return issue


@pytest.mark.parametrize(
    ("column", "value", "attribute", "expected"),
    [
        ("affected_versions", [{"name": "1.0"}, {"name": "1.1"}], None, ("1.0", "1.1")),
        ("affected_versions", {"name": "1.0", "released": False}, None, ("1.0",)),
        ("affected_versions", [{"value": "1.0", "id": "7"}], None, ("1.0",)),
        ("affected_versions", {"value": "1.x", "child": {"value": "1.2"}}, None, ("1.2",)),
        ("affected_versions", " 1.0, 1.1", None, ("1.0", "1.1")),
        ("affected_versions", None, None, ()),
        ("fixed_versions", 2.0, None, ("2.0",)),
        ("severity", {"value": "Critical"}, None, "Critical"),
        ("severity", 1.0, None, "1"),
        ("severity", [], None, None),
        ("components", {"value": "UI", "child": {"value": "Menu"}}, None, ("UI", "Menu")),
        ("labels", ["a", "b"], None, ("a", "b")),
        ("resolution", {"value": "Duplicate"}, None, "Duplicate"),
        ("created", "2023-05-06", "created_at", utc(2023, 5, 6)),
        ("body", {"type": "doc", "content": [RICH_TEXT]}, "reported_version", "1.2"),
    ],
)
def test_every_shape_of_value(tmp_path, column, value, attribute, expected):
    path = save(tmp_path, f"{json.dumps(issue_with(value))}\n" * 2)
    issues = read(path, columns={column: FIELD}).issues
    assert [getattr(issue, attribute or column) for issue in issues] == [expected] * 2


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"issues": [issue_with("1.0")], "names": {FIELD: "Found In"}}),
        json.dumps([issue_with("1.0"), {"id": FIELD, "name": "Found In", "custom": True}]),
        "Issue key,Created,Custom field (Found In)\nA-1,2024-01-02,1.0\n",
        f"""<rss><channel><item><key>A-1</key><created>2024-01-02</created><customfields>
        <customfield id="{FIELD}"><customfieldname>Found In</customfieldname><customfieldvalues>
        <customfieldvalue>1.0</customfieldvalue></customfieldvalues></customfield>
        </customfields></item></channel></rss>""",
    ],
)
def test_a_saved_field_by_its_name(tmp_path, content):
    (issue,) = read(save(tmp_path, content), columns={"affected_versions": "found in"}).issues
    assert issue.affected_versions == ("1.0",)


@pytest.mark.parametrize("title", ["Found In", "customfield_99"])
def test_a_field_that_no_saved_issue_has(tmp_path, title):
    result = read(save(tmp_path, json.dumps(issue_with("1.0"))), columns={"severity": title})
    assert result.findings.columns_found == {"severity": False}


@pytest.mark.parametrize(("kind", "title"), [(Jira, FIELD), (JiraCloud, "Found in")])
def test_a_change_of_columns_reads_a_live_site_again_once(kind, title):
    with kind.simulated(6) as tracker:
        tracker.field_names[FIELD] = "Found In"
        tracker.edit(1, **{FIELD: [{"value": "7.0"}]})
        tracker.advance(days=1)
        mirror = Mirror(tracker).sync()
        mirror.settings["columns"] = {"affected_versions": title}
        assert mirror.sync(offline=True).issues()[1]["affected_versions"] == ["1.0"]
        assert mirror.sync().issues()[1]["affected_versions"] == ["7.0"]
        assert mirror.sync().is_faithful()
        assert tracker.served == []

        mirror.settings["columns"] = {"affected_versions": "Fond In"}
        with pytest.raises(InputError, match=r"no field 'Fond In'.* such as 'Found In'"):
            mirror.sync()
        mirror.settings["columns"] = {}
        assert mirror.sync().issues()[1]["affected_versions"] == ["1.0"]
