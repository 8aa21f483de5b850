import pytest

from faultcurve.vocabulary import Label, Vocabulary, is_bug_label, is_bug_type, is_severe


@pytest.mark.parametrize(
    ("status", "is_closed", "outcome"),
    [
        ("Resolved", True, None),
        ("Shipped", True, None),
        ("Done", True, "fixed"),
        ("Implemented", True, "fixed"),
        ("WON'T FIX", True, "dismissed"),
        ("Deferred", True, "dismissed"),
        ("Cancelado", True, "dismissed"),
        ("Fixed in 2.1", True, "fixed"),
        ("Duplicate ticket", True, "duplicate"),
        ("In Progress", False, None),
        ("Reopened", False, "open"),
        ("Triaged", None, None),
    ],
)
def test_a_status_that_tells_an_outcome_tells_whether_it_is_closed(status, is_closed, outcome):
    words = Vocabulary({})
    assert (words.is_closed(status), words.status(status)) == (is_closed, outcome)


CLOSING_LABELS = {
    "duplicate": """triage/duplicate, duplicate :repeat:, 🔁 duplicate, Resolution-Duplicate,
        R-duplicate, *duplicate, [Status] Duplicate, closed as duplicate, s/duplicate 2️⃣,
        process_duplicate, status::duplicate, duplicate:repeat:, duplicate-issue""",
    "not_a_fault": """triage/not-reproducible, cannot reproduce, can’t reproduce, worksforme,
        by design, works as intended, kind/support, status: invalid, *as-designed, :x: invalid,
        invalid :x:, Resolution: Cannot Replicate, Resolution-Answered, closed:upstream,
        invalid-bug""",
    "dismissed": """lifecycle/stale, lifecycle/rotten, triage/unresolved, won't fix, wont-fix,
        not planned, no-issue-activity, 2.status: stale, *out-of-scope, r: timeout, E/wontfix,
        Stale Issue, closed due to inactivity""",
    None: """duplicate code, code-duplication, possible duplicate, not-stale, never stale,
        area/support, browser support, has:workaround, upstream, needs:repro, needs: question,
        invalid input, feature, plugin, bug, 🐛, :bug:, team/support, rule: duplicate""",
}


@pytest.mark.parametrize("outcome", CLOSING_LABELS)
def test_closing_labels(outcome):
    labels = [label.strip() for label in CLOSING_LABELS[outcome].split(",")]
    assert {label: Vocabulary({}).label(label) for label in labels} == dict.fromkeys(
        labels, outcome
    )


def test_some_resolutions_are_no_closing_status():
    for word in ("UPSTREAM", "ANSWERED", "FEATURE", "Question"):
        assert Vocabulary({}).resolution(word) == "not_a_fault"
        assert Vocabulary({}).is_closed(word) is None


@pytest.mark.parametrize(
    ("label", "severity", "severe"),
    [
        ("severity/critical", "critical", True),
        ("Severity: Minor", "Minor", False),
        ("🔥 priority-critical", "critical", True),
        ("priority/critical-urgent", "critical-urgent", True),
        ("1.severity: blocker", "blocker", True),
        ("release-blocker", "release-blocker", True),
        ("severity::1", "S1", True),
        ("P0", "P0", True),
        ("Pri0", "Pri0", True),
        ("bug-critical", "critical", True),
        ("severity: block", "block", True),
        ("Priority: Критический", "Критический", True),
        ("P2: soon", "P2: soon", False),
        ("P-high", "high", False),
        ("high priority", "high", False),
        ("priority: non-critical", "non-critical", False),
        ("S-blocked", None, False),
        ("area/critical", None, False),
        ("critical section", None, False),
        ("s3 upload", None, False),
    ],
)
def test_severity_labels(label, severity, severe):
    found = Label.parse(label).severity
    assert (found, is_severe(found or "")) == (severity, severe)


def test_component_labels():
    labels = [
        "area/ui",
        "comp:ui",
        "A-ui",
        "Component: ui",
        "area-ui",
        "[Package] ui",
        "ui",
        "a11y",
    ]
    assert [Label.parse(label).component for label in labels] == ["ui"] * 6 + [None] * 2


def test_bug_labels():
    labels = ["🐛", "type: 🐞", "debugger 🐛", "area/bug-reporter"]
    assert [is_bug_label(label, None) for label in labels] == [True, True, False, False]


def test_bug_types():
    assert all(map(is_bug_type, ["Bug sub-task", "Sub-bug", "Story Defect", "SubBug", "BUG"]))
    assert not any(map(is_bug_type, ["Sub-task", "Debugging", "Not a Bug", "Story"]))
