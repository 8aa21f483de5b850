from pathlib import Path

from tests.payloads import bugzilla, jira, rows, synced

WEEKS = """
    SELECT week_start, detected, corrected, dismissed, open_faults, is_complete
    FROM weekly_counts ORDER BY week_start
"""


def test_weeks_start_on_monday_in_utc_and_empty_ones_are_zeros(cli):
    synced(
        cli,
        [
            jira(1, "2024-01-07T23:59:59Z", "Fixed", "2024-01-08T00:00:00Z"),
            jira(2, "2024-01-07T20:00:00-08:00", "Won't Fix", "2024-01-24"),
            jira(3, "2024-01-08T05:00:00+09:00", updated="2025-01-01"),
        ],
    )
    assert rows(cli, WEEKS) == [
        ("2024-01-01", 2, 0, 0, 2, True),
        ("2024-01-08", 1, 1, 0, 2, True),
        ("2024-01-15", 0, 0, 0, 2, True),
        ("2024-01-22", 0, 0, 1, 1, False),
    ]


def test_the_project_total_includes_faults_with_no_version(cli):
    synced(cli, [jira(1, "2024-01-02", versions=["1"]), jira(2, "2024-01-09")])
    query = "SELECT detected, open_faults FROM project_weekly_counts ORDER BY week_start"
    assert rows(cli, query) == [(1, 1), (1, 2)]


def test_as_of_undoes_what_came_later(cli):
    first, second = ("2.0", "2024-01-15"), ("1.0", "2024-03-01")
    issues = [
        jira(1, "2024-01-02", "Duplicate", "2024-01-15T00:00:00Z", versions=[first, second]),
        jira(2, "2024-01-03", "Fixed", "2024-01-14"),
        jira(3, "2024-01-15T00:00:00Z"),
    ]
    synced(cli, issues, "", "--as-of", "2024-01-15")
    assert rows(cli, "SELECT issue_key, outcome, version FROM faults ORDER BY 1") == [
        ("T-1", "open", "1.0"),
        ("T-2", "fixed", None),
    ]
    assert rows(cli, "SELECT count(*) FROM issues") == [(2,)]
    assert rows(cli, "SELECT count(released_on) FROM releases") == [(0,)]
    assert rows(cli, "SELECT max(week_start), bool_and(is_complete) FROM weekly_counts") == [
        ("2024-01-08", True)
    ]
    assert cli("sync").code == 0
    assert rows(cli, "SELECT count(*) FROM issues") == [(3,)]


def test_as_of_far_past_the_data_warns(cli):
    finished = synced(cli, [jira(1, "2024-01-02")], "", "--as-of", "2024-06-03")
    assert "21 weeks past" in finished.err
    assert rows(cli, "SELECT max(week_start) FROM weekly_counts") == [("2024-05-27",)]


def test_bugzilla_follows_its_history(cli):
    bug = bugzilla(
        1, "2024-01-02", ("2024-01-10", "FIXED"), ("2024-01-20", ""), ("2024-02-01", "FIXED")
    )
    state = "SELECT outcome, corrected_at::DATE FROM faults"
    for arguments, expected in [
        (("--as-of", "2024-01-05"), ("open", None)),
        (("--as-of", "2024-01-15"), ("fixed", "2024-01-10")),
        (("--as-of", "2024-01-25"), ("open", None)),
        ((), ("fixed", "2024-02-01")),
    ]:
        synced(cli, [bug], "", *arguments)
        assert rows(cli, state) == [expected]


def test_a_source_without_fix_times_gives_detections_only(cli):
    finished = synced(cli, [jira(1, "2024-01-02", "Fixed", updated="2024-02-01")])
    assert rows(cli, WEEKS) == [("2024-01-01", 1, None, None, None, False)]
    assert "only detections are counted" in finished.err


def test_a_count_table_carries_its_backlog_from_release_to_release(cli):
    Path("c.csv").write_text("version,t,detected,corrected\n3.9,1,5,1\n3.9,2,2,2\n3.10,1,1,4\n")
    assert cli("sync", "c.csv").code == 0
    query = """
        SELECT version, t, open_faults FROM weekly_counts JOIN releases USING (project, version)
        ORDER BY position, t
    """
    assert rows(cli, query) == [("3.9", 1, 4), ("3.9", 2, 4), ("3.10", 1, 1)]
