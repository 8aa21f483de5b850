from pathlib import Path

import pytest

from faultcurve.vocabulary import is_bug_label
from tests.payloads import bugzilla, github, jira, rows, synced

DAY = "2024-01-02"
LATER = "2024-01-10"
CLASSIFIED = "SELECT outcome, excluded_reason FROM issues ORDER BY length(issue_key), issue_key"


def test_jira_outcomes_ignore_case_and_punctuation(cli):
    words = ["FIXED", "duplicate", "Not Our Bug", "Won’t Fix", "Unresolved", "Hold"]
    finished = synced(cli, [jira(n, DAY, word, LATER) for n, word in enumerate(words)])
    assert rows(cli, CLASSIFIED) == [
        ("fixed", None),
        ("duplicate", "duplicate"),
        ("not_a_fault", "not_a_fault"),
        ("dismissed", None),
        ("open", None),
        ("dismissed", None),
    ]
    assert '"Hold" is unknown' in finished.err


def test_status_outranks_a_stale_or_missing_resolution(cli):
    synced(
        cli,
        [
            jira(1, DAY, "Fixed", LATER, status=("Reopened", "new")),
            jira(2, DAY, status=("Closed", "done")),
            jira(3, DAY, status=("Done", "done")),
            jira(4, DAY, "Fixed", LATER),
        ],
    )
    assert [row[0] for row in rows(cli, CLASSIFIED)] == ["open", "dismissed", "fixed", "fixed"]


def test_the_funnel_accounts_for_every_issue(cli):
    core = {"components": [{"name": "Core"}], "priority": {"name": "Major"}}
    issues = [
        jira(1, DAY, "Duplicate", LATER, type="Task", **core),
        jira(2, DAY, **core | {"components": []}),
        jira(3, DAY, **core | {"priority": {"name": "Trivial"}}),
        jira(4, DAY, "Invalid", LATER, **core),
        jira(5, DAY, "Duplicate", LATER, **core),
        jira(6, DAY, type="Defect", **core),
    ]
    synced(cli, issues, 'components = ["core"]\nseverities = ["MAJOR"]')
    assert rows(cli, "SELECT filter_name, removed, remaining FROM funnel ORDER BY step") == [
        ("stored", 0, 6),
        ("type", 1, 5),
        ("component", 1, 4),
        ("severity", 1, 3),
        ("not_a_fault", 1, 2),
        ("duplicate", 1, 1),
        ("dismissed", 0, 1),
    ]


def test_settings_replace_the_default_rules(cli):
    issues = [jira(1, DAY, "Hold", LATER, type="Fehler"), jira(2, DAY, "Won't Fix", LATER)]
    issues.append(jira(3, DAY, "Won't Fix", LATER, type="Fehler"))
    settings = """
        fault_types = ["fehler"]
        outcomes = { hold = "fixed" }
        exclude_outcomes = ["dismissed"]
    """
    synced(cli, issues, settings)
    assert rows(cli, CLASSIFIED) == [
        ("fixed", None),
        ("dismissed", "type"),
        ("dismissed", "dismissed"),
    ]


def test_a_project_with_no_bug_type_names_its_types(cli):
    assert "The types here are Gremlin" in synced(cli, [jira(1, DAY, type="Gremlin")]).err


def test_bugzilla_leaves_out_enhancements_and_tasks(cli):
    marks = ({"severity": "enhancement"}, {"type": "task"}, {"type": "defect"}, {})
    marks += ({"severity": "wishlist"}, {"keywords": ["FutureFeature"]})
    synced(cli, [bugzilla(n, DAY, **mark) for n, mark in enumerate(marks, 1)])
    assert [row[1] for row in rows(cli, CLASSIFIED)] == ["type", "type", None, None, "type", "type"]


@pytest.mark.parametrize(
    "label", ["bug", "type: bug", "kind/bug", "C-bug", "bug-crash", "🐛 Bug", "type_bug", "Defect"]
)
def test_bug_labels(label):
    assert is_bug_label(label, None)


@pytest.mark.parametrize("label", ["debug", "debugger", "not a bug", "not-bug", "bugzilla", "docs"])
def test_labels_that_are_not_bug_labels(label):
    assert not is_bug_label(label, None)


def test_github_labels_outrank_completed(cli):
    synced(
        cli,
        [
            github(1, DAY, LATER, "completed"),
            github(2, DAY, LATER, "completed", ["bug", "closed:duplicate"]),
            github(3, DAY, LATER, None, ["bug", "invalid"]),
            github(4, DAY, LATER, "not_planned"),
            github(5, DAY, labels=["bug", "duplicate"]),
            github(6, DAY, labels=[], type={"name": "Bug"}),
            github(7, DAY, labels=["docs"]),
            github(8, DAY, pull_request={"url": "x"}),
        ],
    )
    assert rows(cli, CLASSIFIED) == [
        ("fixed", None),
        ("duplicate", "duplicate"),
        ("not_a_fault", "not_a_fault"),
        ("dismissed", None),
        ("open", None),
        ("open", None),
        ("open", "type"),
    ]


def test_a_repository_that_marks_no_bugs_counts_every_issue_and_says_so(cli):
    finished = synced(cli, [github(n, DAY, labels=["docs"]) for n in (1, 2)])
    assert rows(cli, "SELECT count(*) FROM faults") == [(2,)]
    assert "every issue is counted" in finished.err


def test_suspect_dates_are_flagged(cli):
    ordinary = [jira(n, f"2024-02-{n:02}", "Fixed", f"2024-03-{n:02}") for n in range(1, 20)]
    imported = [jira(n, DAY, "Won't Fix", "2024-04-01") for n in range(100, 160)]
    synced(cli, [*ordinary, *imported, jira(200, LATER, "Fixed", DAY)])
    messages = dict(rows(cli, "SELECT kind, message FROM data_quality"))
    assert "60 on 2024-01-02" in messages["bulk_import"]
    assert "60 on 2024-04-01" in messages["mass_closure"]
    assert "T-200" in messages["fixed_before_reported"]
    assert rows(cli, "SELECT count(*) FROM weekly_counts WHERE open_faults < 0") == [(0,)]


def test_a_status_in_another_language_can_be_mapped(cli):
    Path("t.csv").write_text("id,created,status\n1,2024-01-02,Erledigt\n2,2024-01-03,In Arbeit\n")
    cli("add", "t.csv", "--set", "outcomes.Erledigt=fixed")
    assert cli("sync").code == 0
    assert rows(cli, CLASSIFIED) == [("fixed", None), ("open", None)]


def test_a_closed_status_can_be_mapped_to_open(cli):
    Path("t.csv").write_text(
        "id,created,status,labels\n1,2024-01-02,Deferred,stale\n2,2024-01-03,Abandoned,\n"
    )
    cli("add", "t.csv", "--set", "outcomes.Deferred=open")
    assert cli("sync").code == 0
    assert rows(cli, CLASSIFIED) == [("open", None), ("dismissed", None)]
    assert rows(cli, "SELECT kind FROM data_quality WHERE kind = 'unknown_status'") == []


def test_a_telling_status_outranks_done_and_the_settings_outrank_all(cli):
    def closed(n, status, resolution="Done", **fields):
        return jira(n, DAY, resolution, LATER, status=(status, "done"), **fields)

    issues = [
        closed(1, "Rejected"),
        closed(2, "Duplicate"),
        closed(3, "Not a Bug", "Won't Do"),
        closed(4, "Done", "Won't Do"),
        closed(5, "Pending Closed", "Fixed"),
        jira(6, DAY, status=("Verified", "indeterminate")),
        closed(7, "Verified", "Duplicate"),
        closed(8, "Duplicate", "Obsolete"),
        closed(9, "Parked"),
        closed(10, "Done", labels=["vendor"]),
        closed(11, "Done", labels=["obsolete"]),
    ]
    own = 'Verified = "fixed", Obsolete = "fixed", Parked = "open", vendor = "not_a_fault"'
    finished = synced(cli, issues, f"outcomes = {{ {own} }}")
    assert [row[0] for row in rows(cli, CLASSIFIED)] == [
        *("dismissed", "duplicate", "not_a_fault", "dismissed", "fixed"),
        *("fixed", "fixed", "fixed", "open", "not_a_fault", "fixed"),
    ]
    assert '"Verified" a fix, even for 1 issue resolved as Duplicate' in finished.err


def test_sub_tasks_wishes_severe_faults_and_a_required_label(cli):
    live = {"labels": ["Production"]}
    issues = [
        jira(1, DAY, type="Bug sub-task", priority={"name": "Blocker"}, **live),
        jira(2, DAY, priority={"name": "Major"}, labels=["production", "enhancement"]),
        jira(3, DAY, priority={"name": "Wishlist"}, **live),
        jira(4, DAY, type="Sub-task", **live),
        jira(5, DAY),
    ]
    synced(cli, issues, 'labels = ["production"]')
    assert rows(cli, "SELECT issue_key, is_severe FROM faults ORDER BY 1") == [
        ("T-1", True),
        ("T-2", False),
    ]
    steps = "SELECT step, filter_name, removed, remaining FROM funnel WHERE removed > 0 ORDER BY 1"
    assert rows(cli, steps) == [(1, "type", 2, 3), (7, "label", 1, 2)]


def test_github_labels_give_severity_and_component(cli):
    labels = [
        ["priority/low", "severity/critical", "area/ui"],
        ["severity/minor", "area/ui", "area/api", "data loss", "lifecycle/stale", "duplicate"],
        ["severity/critical", "area/api"],
        ["P3", "ui"],
    ]
    issues = [github(n, DAY, LATER, labels=["bug", *each]) for n, each in enumerate(labels)]
    settings = """
        components = ["UI"]
        severities = ["critical", "severity/minor"]
        severe = ["data loss"]
        outcomes = { stale = "fixed" }
    """
    synced(cli, issues, settings)
    query = """SELECT severity, array_to_string(components, '+'), excluded_reason, is_severe
        FROM issues LEFT JOIN faults USING (issue_key) ORDER BY issue_key"""
    assert rows(cli, query) == [
        ("critical", "ui", None, False),
        ("minor", "api+ui", None, True),
        ("critical", "api", "component", None),
        ("P3", "", "severity", None),
    ]


def test_wishes_do_not_count_where_everything_else_does(cli):
    Path("t.csv").write_text(
        "id,created,severity,labels\n1,2024-01-02,wishlist,\n2,2024-01-02,,kind/feature\n"
        "3,2024-01-02,,area/feature\n"
    )
    cli("add", "t.csv")
    assert cli("sync").code == 0
    assert rows(cli, "SELECT issue_key FROM faults") == [("3",)]


def test_few_bug_marks_name_the_labels_that_look_like_faults(cli):
    labels = ["bug"] * 2 + ["I-crash"] * 20 + ["A-error-messages", "user error"] * 5
    finished = synced(cli, [github(n, DAY, labels=[label]) for n, label in enumerate(labels)])
    assert "Only 2 of the 32 issues" in finished.err
    assert "look like faults: I-crash (20)." in finished.err


@pytest.mark.parametrize(("untagged", "is_told"), [(1, False), (2, True), (11, True)])
def test_one_bug_tag_in_a_small_export_does_not_hide_the_rest_unsaid(cli, untagged, is_told):
    lines = [f"{n},{DAY},{'' if n else 'bug'}" for n in range(untagged + 1)]
    Path("t.csv").write_text("\n".join(["Id,Date Submitted,Tags", *lines]))
    cli("add", "t.csv")
    assert (f"Only 1 of the {untagged + 1} issues" in cli("sync").err) == is_told


def test_uncounted_types_that_look_like_faults_are_named(cli):
    types = ["Bug", "子缺陷", "Regression", "Regression", "线上故障", "Produktionsfehler", "Task"]
    finished = synced(cli, [jira(n, DAY, type=name) for n, name in enumerate(types)])
    assert rows(cli, "SELECT count(*) FROM faults") == [(2,)]
    assert "Regression (2); Produktionsfehler (1); 线上故障 (1). Set `fault_types`" in finished.err


def test_types_that_the_settings_leave_out_bring_no_warning(cli):
    issues = [jira(1, DAY), jira(2, DAY, type="Regression")]
    assert "Regression" not in synced(cli, issues, 'fault_types = ["Bug"]').err
