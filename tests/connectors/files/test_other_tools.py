"""Exports in other languages, of other trackers, and in other tools' wrappings. All made up."""

import gzip
import io
import json
import zipfile

import duckdb
import pandas as pd
import pytest

from faultcurve import decoding
from faultcurve.connectors.files import archives
from faultcurve.errors import InputError
from faultcurve.records import Notice, one_of_each_kind
from faultcurve.vocabulary import Vocabulary, bug_types
from tests.connectors.files.reading import read, save, save_workbook, utc

WORDS = Vocabulary({})
TABLE = "id,created,resolved\n1,2024-01-08,2024-01-09\n2,2024-01-16,\n"
ONE, TWO = (
    {"number": n, "state": "open", "created_at": f"2024-01-0{n}T10:00:00Z", "title": "a"}
    for n in (1, 2)
)
COMMENT = {"id": 7, "body": "a", "created_at": "2024-01-20T10:00:00Z"}


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parquet(folder, query, name="bugs.parquet"):
    with duckdb.connect() as connection:
        connection.execute(f"COPY ({query}) TO '{folder / 'made'}' (FORMAT parquet)")
    return (folder / "made").rename(folder / name)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Vorgangsschlüssel,Vorgangstyp,Lösung,Erstellt", "Fehler,Fertig,08/Okt/24 3:15 PM"),
        ("Clé de ticket,Type de ticket,Résolution,Création", "Bug,Terminé,08/oct./24 15:15"),
        ("Clave de incidencia,Tipo de Incidencia,Resolución,Creada", "Error,Listo,8/oct/24 15:15"),
        ("Chave da item,Tipo de item,Resolução,Criado", "Bug,Concluído,08/out/24 3:15 PM"),
        ("Klucz zgłoszenia,Typ zgłoszenia,Rozwiązanie,Utworzono", "Błąd,Gotowe,08/paź/24 15:15"),
        ("Ключ проблемы,Тип задачи,Решение,Создано", "Баг,Готово,8 окт. 2024 г. 15:15"),
        ("課題キー,課題タイプ,解決状況,作成日", "バグ,完了,2024/10/08 午後3:15"),
        ("问题关键字,问题类型,解决结果,创建日期", "故障,完成,08/十月/24 3:15 下午"),
        ("이슈 키,이슈 유형,해결,만듦", "버그,완료,08/10월/24 3:15 오후"),
    ],
)
def test_jira_in_other_languages(tmp_path, header, row):
    result = read(save(tmp_path, f"{header}\nA-1,{row}\n"))
    (issue,) = result.issues
    assert (result.findings.kind, issue.created_at) == ("jira", utc(2024, 10, 8, 15, 15))
    assert bug_types([issue.issue_type], [issue.resolution]) == [issue.issue_type]
    assert WORDS.resolution(issue.resolution) == "fixed"


def test_error_is_no_bug_in_english():
    assert bug_types(["Error", "Bug", "Task"], ["Done", "Open"]) == ["Bug"]


def test_an_unknown_language_gets_every_title_and_setting_at_once(tmp_path):
    content = (
        "Nyckel,Typ,Uppdaterad,Skapad,Löst\n"
        "A-1,Fel,2024-02-01,2024-01-08,2024-01-09\nA-2,Fel,2024-02-01,2024-01-16,\n"
        "A-3,Uppgift,2024-02-01,2024-01-17,\n"
    )
    wanted = (
        r"""'Uppdaterad'.*created = "Skapad", resolved = "Löst".*key = "Nyckel".*'Typ' \('Fel'"""
    )
    with pytest.raises(InputError, match=wanted):
        read(save(tmp_path, content))
    told = read(save(tmp_path, content), columns={"created": "Skapad"}).told("missing_column")
    assert 'resolved = "Löst"' in told
    assert "fault_types" in told


def test_gitlabs_times_are_utc_whatever_the_setting(tmp_path):
    path = save(tmp_path, "Issue ID,State,Created At (UTC)\n1,Open,2024-01-08 10:00:00\n")
    assert read(path, time_zone="Asia/Tokyo").issues[0].created_at == utc(2024, 1, 8, 10)


def test_azures_reason_is_a_resolution_only_once_closed(tmp_path):
    content = (
        "ID,Work Item Type,State,Reason,Created Date,Resolved Date,Closed Date\n"
        "1,Bug,Closed,Duplicate,2024-01-08,,2024-01-09\n2,Bug,Active,Approved,2024-01-08,,\n"
    )
    found = [(i.resolution, i.resolved_at) for i in read(save(tmp_path, content)).issues]
    assert found == [("Duplicate", utc(2024, 1, 9)), (None, None)]


def test_azures_telling_reason_outranks_its_default(tmp_path):
    content = (
        "System.Id,System.WorkItemType,System.State,System.Reason,System.CreatedDate,"
        "Microsoft.VSTS.Common.ResolvedReason\n1,Bug,Closed,Duplicate,2024-01-08,Fixed\n"
        "2,Bug,Closed,Moved out of state Testing,2024-01-08,\n"
    )
    assert [i.resolution for i in read(save(tmp_path, content)).issues] == ["Duplicate", "Done"]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("#,Tracker,Status,Angelegt,Geschlossen am", "Fehler,Abgewiesen"),
        ("#,Tipo,Estado,Creado,Cerrada", "Errores,Rechazada"),
        ("#,トラッカー,ステータス,作成日,終了日", "バグ,却下"),
    ],
)
def test_redmine_in_other_languages(tmp_path, header, words):
    (issue,) = read(save(tmp_path, f"{header}\n1,{words},2024/01/08,2024/01/09\n")).issues
    assert bug_types([issue.issue_type], []) == [issue.issue_type]
    assert (WORDS.status(issue.status), issue.resolved_at) == ("dismissed", utc(2024, 1, 9))


def test_an_export_without_dates_is_asked_for_again(tmp_path):
    with pytest.raises(InputError, match="Export it again with the dates"):
        read(save(tmp_path, "ID,Work Item Type,Title,State\n1,Bug,a,New\n"))


def test_only_jiras_users_are_sent_to_jira(tmp_path):
    told = read(save(tmp_path, "Issue Id,Summary,Created\n1,a,2024-01-08\n")).told("missing_column")
    assert "Resolved" in told
    assert "Jira" not in told


@pytest.mark.parametrize(
    "values",
    [
        [{"data": ONE}, {"data": TWO}],
        [{"raw": json.dumps(ONE)}, {"raw": json.dumps(TWO)}],
        [{"data": {"repository": {"issues": {"edges": [{"node": ONE}, {"node": TWO}]}}}}],
        [{"1": ONE, "2": TWO}],
        [{"issue": ONE, "events": [{"source": {"issue": ONE | {"number": 9}}}]}, {"issue": TWO}],
        [{"tickets": [ONE, TWO], "comments": [COMMENT], "board": COMMENT | {"title": "b"}}],
        [ONE | {"created_at": {"$date": ONE["created_at"]}}, TWO | {"created_at": 1704189600000}],
        [ONE | {"labels": '[{"name": "bug"}]'}, TWO | {"milestone": {"title": None}}],
        [ONE, TWO, ONE | {"number": 3, "pull_request": {"merged": False, "merged_at": None}}],
        [ONE, TWO, ONE | {"number": 3, "html_url": "https://github.com/a/b/discussions/3"}],
    ],
)
def test_envelopes(tmp_path, values):
    result = read(save(tmp_path, "\n".join(map(json.dumps, values)), "a.json"))
    assert (result.keys, result.findings.kind) == (["1", "2"], "github")


def test_replies_in_the_cells_of_a_table(tmp_path):
    cells = (json.dumps(issue).replace('"', '""') for issue in (ONE, TWO))
    content = "_raw_id,_data\n" + "".join(f'x,"{cell}"\n' for cell in cells)
    assert read(save(tmp_path, content)).keys == ["1", "2"]


def test_a_list_of_objects_in_a_cell_gives_their_names(tmp_path):
    labels = [{"id": 1, "name": "docs", "description": "Not code, but a bug in the docs"}]
    content = f'id,fields.created,labels\n1,2024-01-08,"{labels}"\n'
    assert read(save(tmp_path, content)).issues[0].labels == ("docs",)


def test_another_trackers_graphql_is_a_table(tmp_path):
    reply = {"nodes": [{"number": 1, "createdAt": "2024-01-08", "state": {"name": "Canceled"}}]}
    assert read(save(tmp_path, json.dumps(reply), "a.json")).issues[0].status == "Canceled"


def test_a_milestone_is_no_issue(tmp_path):
    records = [
        {
            "iid": n,
            "title": "a",
            "created_at": "2024-01-08",
            "web_url": f"https://x/a/b/-/{kind}/{n}",
        }
        for n, kind in enumerate(["issues", "milestones"], 1)
    ]
    assert read(save(tmp_path, json.dumps(records), "a.json")).keys == ["1"]


def test_comments_and_builds_are_no_issues(tmp_path):
    save(tmp_path, json.dumps([ONE]), "issues.json")
    save(tmp_path, json.dumps([COMMENT]), "comments.json")
    save(tmp_path, json.dumps({"runs": [COMMENT | {"status": "completed"}]}), "a.json")
    remark = {"id": 3, "bug_id": 1, "creation_time": "2024-01-20T10:00:00Z"}
    save(tmp_path, json.dumps({"bugs": {"1": {"comments": [remark]}}}), "b.json")
    result = read(tmp_path)
    assert result.keys == ["1"]
    assert result.told("unused_file").count("Passed over") == 3
    assert not result.told("unreadable_row")


def test_flat_records(tmp_path):
    records = [
        {"iid": 1, "createdAt": "2024-01-08", "status": {"name": "Done"}, "tags": ["a", "b"]},
        {"iid": 2, "createdAt": "2024-01-09", "status": {"name": "Open"}},
    ]
    issues = read(save(tmp_path, json.dumps({"results": records}), "a.json")).issues
    assert [(i.key, i.closed, i.labels) for i in issues] == [
        ("1", True, ("a", "b")),
        ("2", False, ()),
    ]


def test_xml_copied_from_a_browser(tmp_path):
    content = (
        "Mit dieser XML-Datei sind keine Style-Informationen verknüpft.\n\n<!-- Jira -->\n<rss>"
        "<channel><item><key>A-1</key><environment/><summary>a & <b></summary>"
        "<description><p>1 < 2<br></description><created>2024-01-08</created></item>"
        "</channel></rss>"
    )
    assert [issue.title for issue in read(save(tmp_path, content, "a.txt")).issues] == ["a & <b>"]


def test_a_sheet_for_each_release(tmp_path):
    sheets = {
        "1.0": [["created", "status"], ["2024-01-08", "open"]],
        "Notes": [["Read me"]],
        "Empty": [],
        "2.0": [["created", "status"], ["2024-01-08", "open"]],
    }
    issues = read(save_workbook(tmp_path / "a.xlsx", **sheets)).issues
    assert [issue.affected_versions for issue in issues] == [("1.0",), ("2.0",)]
    assert issues[0].id != issues[1].id
    sheets = {"1.0": [["t", "count"], [1, 4]], "2.0": [["t", "count"], [1, 5]]}
    counts = read(save_workbook(tmp_path / "b.xlsx", **sheets)).findings.counts
    assert [(row.version, row.detected) for row in counts] == [("1.0", 4), ("2.0", 5)]


def test_sheets_may_number_from_one_and_carry_an_issue_over(tmp_path):
    header, carried = ["id", "created"], [2, "2024-01-09"]
    sheets = {
        "R1": [header, [1, "2024-01-08"], carried],
        "R2": [header, [1, "2024-01-09"], carried],
    }
    result = read(save_workbook(tmp_path / "a.xlsx", **sheets))
    last = {issue.id: issue.affected_versions for issue in result.issues}
    assert list(last.values()) == [("R1",), ("R1", "R2"), ("R2",)]
    assert "'R2': 2 has the date of the one on 'R1'" in result.told("merged_rows")


def test_titles_say_for_sure_which_issues_are_carried_over(tmp_path):
    header, carried = ["id", "created", "title"], [2, "2024-01-09", "Leak"]
    sheets = {
        "R1": [header, [1, "2024-01-08", "Crash"], carried],
        "R2": [header, [1, "2024-01-08", "Hang"], carried],
    }
    result = read(save_workbook(tmp_path / "a.xlsx", **sheets))
    assert len({issue.id for issue in result.issues}) == 3
    assert "merged_rows" not in {notice.kind for notice in result.findings.notices()}


@pytest.mark.parametrize(
    "header", ["detected,corrected", "Detection date,Correction date", "found_on,date_corrected"]
)
def test_dates_of_detection_and_correction_are_issues(tmp_path, header):
    issues = read(save(tmp_path, f"{header}\n2024-01-08,2024-01-09\n2024-01-16,\n")).issues
    assert [issue.resolved_at for issue in issues] == [utc(2024, 1, 9), None]


def test_a_zip_is_read_like_a_folder_and_never_by_its_own_paths(tmp_path):
    members = {
        "../p 10.csv.gz": gzip.compress(b"id,created\n4,2024-01-20\n"),
        "../p 9.zip": zipped(**{"a.csv": TABLE}),
        "__MACOSX/._a.csv": b"\0\0",
        "notes.txt": "Read me",
    }
    (folder := tmp_path / "in").mkdir()
    result = read(save(folder, zipped(**members), "a.zip"))
    assert result.keys == ["1", "2", "4"]
    assert "a.zip/notes.txt" in result.told("unused_file")
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "a.zip"]


def test_the_limits_hold_for_a_zip(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_ANY_RATIO_BELOW", 1000)
    monkeypatch.setattr(archives, "MAX_MEMBERS", 3)
    padding = b"\n" * (1 << 20)
    for content, message in [
        (zipped(**{"a.csv": padding}), "400 times"),
        (zipped(**{"a.csv.gz": gzip.compress(padding)}), "400 times"),
        (zipped(**{"a.zip": zipped(**{"b.zip": zipped(**{"c.csv": TABLE})})}), "nested deeper"),
        (zipped(**{f"{n}.csv": TABLE for n in range(4)}), "limit of 3 files"),
        (zipped(**{"a.csv": TABLE})[:-30], "cut short"),
        (zipped(**{"a.png": "x"}), "holds no JSON"),
    ]:
        with pytest.raises(InputError, match=message):
            read(save(tmp_path, content, "a.zip"))


def test_parquet(tmp_path):
    flat = "SELECT 1 AS id, TIMESTAMPTZ '2024-01-08 10:00:00+02' AS created, NULL AS resolved"
    (issue,) = read(parquet(tmp_path, flat, "a[1]*.parquet")).issues
    assert (issue.key, issue.created_at) == ("1", utc(2024, 1, 8, 8))
    nested = """SELECT 5 AS number, 'open' AS state, TIMESTAMP '2024-01-08' AS created_at,
        [{'name': 'bug'}] AS labels, 'nan'::DOUBLE AS score, 'a "NaN"' AS title"""
    (parts := tmp_path / "parts").mkdir()
    parquet(parts, nested)
    parquet(parts, f"{nested} WHERE false", "empty.parquet")
    result = read(parts)
    assert result.issues[0].title == 'a "NaN"'
    assert (result.findings.kind, result.issues[0].labels) == ("github", ("bug",))


def test_the_limits_hold_for_parquet(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_ANY_RATIO_BELOW", 1000)
    monkeypatch.setattr(archives, "MAX_PARQUET_DEPTH", 3)
    with pytest.raises(InputError, match="400 times"):
        read(parquet(tmp_path, "SELECT repeat('a', 1000) AS title FROM range(5000)"))
    with pytest.raises(InputError, match="nested deeper"):
        read(parquet(tmp_path, "SELECT {'a': {'b': {'c': 1}}} AS x"))
    with pytest.raises(InputError, match="cut short"):
        read(save(tmp_path, (tmp_path / "bugs.parquet").read_bytes()[:-9], "cut.parquet"))


def test_warnings_of_one_kind_are_one():
    notices = [Notice("short_row", f"Row {n}.") for n in range(2000)] + [Notice("other", "Alone.")]
    assert [notice.message for notice in one_of_each_kind(notices)] == [
        "2,000 warnings (short row), such as: Row 0. Row 1. Row 2.",
        "Alone.",
    ]


def test_a_graphql_page_says_that_more_follow(tmp_path):
    reply = {"data": {"issues": {"nodes": [ONE], "pageInfo": {"hasNextPage": True}}}}
    assert read(save(tmp_path, json.dumps(reply), "a.json")).findings.pages_go_on == {True}


@pytest.mark.parametrize("indent", [0, 2])
@pytest.mark.parametrize("orient", ["columns", "index"])
@pytest.mark.parametrize("shape", ["reply", "table"])
def test_a_data_frame_is_read_by_row_as_pandas_saves_it(tmp_path, shape, orient, indent):
    frame = pd.DataFrame([ONE, TWO], index=[7, 3])
    if shape == "table":
        frame.columns = ["id", "status", "created", "title"]
    found = read(save(tmp_path, frame.to_json(orient=orient, indent=indent), "bugs.json"))
    assert [(issue.key, issue.created_at) for issue in found.issues] == [
        ("1", utc(2024, 1, 1, 10)),
        ("2", utc(2024, 1, 2, 10)),
    ]


def test_a_data_frame_may_lack_cells_and_have_other_members(tmp_path):
    frame = {
        "title": {"1": "Leak"},
        "id": {"0": 1, "1": 2},
        "created": {"0": "2024-01-01", "1": "2024-01-02"},
        "resolved": {},
        "saved_by": "a script",
    }
    issues = read(save(tmp_path, json.dumps(frame), "bugs.json")).issues
    assert {issue.key: issue.title or None for issue in issues} == {"1": None, "2": "Leak"}


@pytest.mark.parametrize(
    "reply",
    [
        {"issues": [ONE, TWO], "names": {"7": "Ann"}, "teams": {"7": "Core"}},
        {"data": {"issues": [ONE, TWO]}, "names": {"7": "Ann"}, "teams": {"7": "Core"}},
    ],
)
def test_numbered_members_beside_issues_are_no_data_frame(tmp_path, reply):
    assert read(save(tmp_path, json.dumps(reply), "bugs.json")).keys == ["1", "2"]
