import json
from pathlib import Path

import pytest

from faultcurve.connectors.files import source
from faultcurve.pipeline.sync import file
from tests.payloads import bugzilla, jira, rows, synced, write_project

HEADER = "Issue key,Issue Type,Status,Resolution,Created,Updated,Resolved,Affects Version/s\n"


def sync_folder(cli, files, *options):
    Path("export").mkdir(exist_ok=True)
    for name, content in files.items():
        Path("export", name).write_text(
            content if isinstance(content, str) else json.dumps(content)
        )
    assert cli("add", "export", *options).code == 0
    return cli("sync")


def told(cli, kind):
    return [
        text for (text,) in rows(cli, f"SELECT message FROM data_quality WHERE kind = '{kind}'")
    ]


def test_overlapping_exports_count_each_issue_once_in_its_latest_state(cli):
    later = "A-2,Bug,Closed,Fixed,03/Jan/24 10:00,09/Jan/24 10:00,09/Jan/24 10:00,1.0\n"
    files = {
        "1.csv": HEADER + "A-1,Bug,Open,,02/Jan/24 10:00,02/Jan/24 10:00,,1.0\n" + later,
        "2.csv": HEADER + "A-2,Bug,Open,,03/Jan/24 10:00,03/Jan/24 10:00,,1.0\n",
        "tags.csv": "tag,date\n1.0,2023-12-24\n",
        "~$1.csv": "Excel's lock file",
    }
    assert sync_folder(cli, files).code == 0
    assert rows(cli, "SELECT issue_key, outcome FROM faults ORDER BY 1") == [
        ("A-1", "open"),
        ("A-2", "fixed"),
    ]
    assert rows(cli, "SELECT version, released_on FROM releases") == [("1.0", "2023-12-24")]
    # Observation ends with the last fix, not today.
    assert rows(cli, "SELECT max(week_start) FROM weekly_counts") == [("2024-01-08",)]


def test_bugzillas_histories_may_follow_their_bugs(cli):
    bug = bugzilla(5, "2024-01-02", ("2024-01-20", "FIXED"))
    history = {"id": 5, "alias": [], "history": bug.pop("history")}
    files = {"bugs.json": {"bugs": [bug]}, "history.json": {"bugs": [history]}}
    assert sync_folder(cli, files).code == 0
    assert rows(cli, "SELECT corrected_at::DATE FROM faults") == [("2024-01-20",)]


@pytest.mark.parametrize(
    ("page", "message"),
    [({"total": 120}, "had 120 issues, but only 1"), ({"nextPageToken": "x"}, "a further one")],
)
def test_missing_pages_are_told(cli, page, message):
    sync_folder(cli, {"1.json": page | {"issues": [jira(1, "2024-01-02")]}})
    assert message in told(cli, "partial_export")[0]


def test_an_export_that_stops_at_jiras_cap_is_told(cli):
    content = HEADER + "".join(f"A-{n},Bug,Open,,02/Jan/24 10:00,,,\n" for n in range(1000))
    assert "exactly 1,000 issues" in sync_folder(cli, {"1.csv": content}).err


def test_one_issue_under_two_ids_is_told(cli):
    files = {"1.json": [jira(1, "2024-01-02")], "2.csv": HEADER + "T-1,Bug,Open,,2024-01-02,,,\n"}
    sync_folder(cli, files)
    assert "count twice" in told(cli, "repeated_id")[0]


def test_an_ambiguous_file_is_read_once_the_order_is_set(cli):
    files = {"1.csv": "id,created\n1,01/02/2024\n"}
    refused = sync_folder(cli, files)
    assert (refused.code, "date_order" in refused.err) == (2, True)
    for order, day in (("dmy", "2024-02-01"), ("mdy", "2024-01-02")):
        assert sync_folder(cli, files, "--set", f"date_order={order}").code == 0
        assert rows(cli, "SELECT created_at::DATE FROM issues") == [(day,)]


def test_only_a_changed_source_is_read_again(cli, monkeypatch):
    issues = [jira(n, "2024-01-02") for n in range(20)] + [jira(20, "whenever")]
    synced(cli, issues)
    with monkeypatch.context() as patch:
        patch.delattr(file, "_load")
        synced(cli, issues)
    assert "line 21" in told(cli, "unreadable_row")[0]
    synced(cli, issues[1:20])
    assert rows(cli, "SELECT count(*) FROM issues") == [(19,)]
    assert told(cli, "unreadable_row") == []


@pytest.mark.parametrize("content", ["", "[]", json.dumps(jira(1, "2024-01-02"))[:-9]])
def test_a_failed_export_leaves_the_warehouse_as_it_was(cli, content):
    synced(cli, [jira(1, "2024-01-02"), jira(2, "2024-01-03")])
    before = Path("faultcurve.duckdb").read_bytes()
    Path("p.jsonl").write_text(content)
    assert cli("sync").code == 2
    assert Path("faultcurve.duckdb").read_bytes() == before


def test_a_count_table(cli):
    table = "version,t,detected,corrected\n3.10,1,4,1\n3.10,2,2,3\n"
    assert sync_folder(cli, {"counts.csv": table}).code == 0
    query = "SELECT version, detected, corrected FROM weekly_counts ORDER BY detected DESC"
    assert rows(cli, query) == [("3.10", 4, 1), ("3.10", 2, 3)]


def test_a_large_file_is_read_in_parts_by_other_processes(cli, monkeypatch):
    monkeypatch.setattr(source, "SMALLEST_PART_BYTES", 1000)
    issues = [jira(n, "2024-01-02", versions=[(f"{n // 20}.0", "2023-01-01")]) for n in range(40)]
    write_project([*issues, jira(0, "2024-01-02", type="Task"), jira(41, "whenever")])
    settings = Path("faultcurve.toml")
    settings.write_text("workers = 2\n" + settings.read_text())
    assert cli("sync").code == 0
    assert rows(cli, "SELECT version, count(*) FROM faults GROUP BY 1 ORDER BY 1") == [
        ("0.0", 19),
        ("1.0", 20),
    ]
    assert rows(cli, "SELECT count(released_on) FROM releases") == [(2,)]
    assert "line 42" in told(cli, "unreadable_row")[0]


def test_tracker_text_stays_text(cli):
    hostile = "=1+1'); DROP TABLE issues; --\x1b[2J"
    assert sync_folder(cli, {"1.csv": f"id,created,title\n1,2024-01-02,{hostile}\n"}).code == 0
    query = "SELECT title FROM issues"
    assert "\x1b" not in cli("sql", query).out
    assert not cli("sql", query, "--format", "csv").out.splitlines()[1].lstrip('"').startswith("=")
    assert rows(cli, query) == [(hostile,)]


def test_files_that_give_one_id_to_different_issues_lose_neither(cli):
    files = {
        "a.csv": "id,created\n1,2024-01-02\n2,2024-01-03 23:30\n",
        "b.csv": "id,created\n1,2024-03-04\n2,2024-01-04 08:30\n",  # 2 again, from another zone
        "c.csv": "id,created\n1,2024-03-04\n",
    }
    assert "created at another time" in sync_folder(cli, files).err
    query = "SELECT issue_key, month(detected_at) FROM faults ORDER BY ALL"
    assert rows(cli, query) == [("1", 1), ("1", 3), ("2", 1)]


def test_views_exported_into_the_sources_folder_are_not_read_back(cli):
    Path("bugs.csv").write_text(HEADER + "A-1,Bug,Open,,02/Jan/24 10:00,,,\n")
    assert cli("sync", ".").code == 0
    for view in ("faults", "weekly_counts"):
        assert cli("export", view, f"{view}.csv").code == 0
    Path("bugs.csv").write_text(HEADER + "A-2,Bug,Open,,02/Jan/24 10:00,,,\n")
    assert cli("sync").code == 0
    assert rows(cli, "SELECT issue_key FROM faults") == [("A-2",)]


def test_a_github_issue_closed_before_there_were_reasons_is_fixed_in_a_table_too(cli):
    table = (
        "number,state,state_reason,created_at,closed_at\n"
        "1,closed,,2020-01-02,2020-01-03\n2,closed,not_planned,2024-01-02,2024-01-03\n"
    )
    sync_folder(cli, {"issues.csv": table})
    assert rows(cli, "SELECT outcome FROM faults ORDER BY issue_key") == [
        ("fixed",),
        ("dismissed",),
    ]


@pytest.mark.parametrize(("other", "outcome"), [("Duplicate", "fixed"), ("Fixed", "dismissed")])
def test_closed_means_fixed_in_a_table_that_notes_only_the_exceptions(cli, other, outcome):
    table = f"id,created,status\n1,2024-01-02,Closed\n2,2024-01-02,Closed - {other}\n"
    sync_folder(cli, {"bugs.csv": table})
    assert rows(cli, "SELECT outcome FROM issues WHERE issue_key = '1'") == [(outcome,)]


def test_a_release_date_with_a_mistyped_year_is_no_date(cli):
    synced(cli, [jira(1, "2024-01-02", versions=[("2.0", "0024-01-01"), ("1.0", "2023-01-01")])])
    assert rows(cli, "SELECT version FROM faults") == [("1.0",)]
    assert rows(cli, "SELECT version FROM releases WHERE released_on IS NULL") == [("2.0",)]


def test_two_repositories_keep_their_issues_and_their_links(cli):
    issue = {"number": 1, "state": "OPEN", "createdAt": "2024-01-02T12:00:00Z"}
    urls = [f"https://example.test/o/{name}/issues/1" for name in ("app", "lib")]
    sync_folder(cli, {f"{n}.json": [issue | {"url": url}] for n, url in enumerate(urls * 2)})
    assert rows(cli, "SELECT url FROM issues ORDER BY 1") == [(url,) for url in urls]
    assert "o/app, o/lib" in told(cli, "several_repositories")[0]


def test_another_title_and_time_make_another_issue_unless_a_zone_explains_it(cli):
    head = "id,created,title\n"
    first = head + "1,2024-01-02 12:00,Kite\n2,2024-01-02 12:00,String\n"
    second = head + "1,2024-01-02 16:48,Reel\n2,2024-01-02 17:30,String tangles\n"
    sync_folder(cli, {"1.csv": first, "2.csv": second})
    assert rows(cli, "SELECT issue_key FROM issues ORDER BY 1") == [("1",), ("1",), ("2",)]


def test_mapping_a_status_ends_its_warning_and_outranks_its_usual_meaning(cli):
    table = "id,created,status\n1,2024-01-02,On Hold\n2,2024-01-03,Zzz\n3,2024-01-04,Closed - Ok\n"
    sync_folder(cli, {"bugs.csv": table})
    assert "'Zzz'" in told(cli, "unknown_status")[0]
    with Path("faultcurve.toml").open("a") as settings:
        settings.write(
            'outcomes = { "On Hold" = "dismissed", Zzz = "fixed", "Closed - Ok" = "open" }'
        )
    assert cli("sync").code == 0
    outcomes = rows(cli, "SELECT outcome FROM issues ORDER BY issue_key")
    assert outcomes == [("dismissed",), ("fixed",), ("open",)]
    assert told(cli, "unknown_status") == []
