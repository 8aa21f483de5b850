import csv
import gzip
import io
import zipfile

import pytest

from faultcurve.errors import InputError
from faultcurve.records import Issue
from tests.connectors.files.reading import read, save, save_workbook, utc

JIRA = """\
Summary,Issue key,Issue id,Issue Type,Status,Priority,Resolution,Created,Updated,Resolved,\
Affects Version/s,Affects Version/s,Fix Version/s,Labels,Outward issue link (Duplicate)
"Größe, ""groß""; zweite
Zeile",APP-1,101,Bug,Closed,Major,Duplicate,02/Jan/24 9:30 AM,05/Feb/24 1:00 PM,\
31/Jan/24 6:00 PM,3.1,3.10,,crash,APP-7
Slow,APP-2,102,Task,Open,,Unresolved,14/Mar/24 12:00 AM,,,,,4.0,,APP-7
"""
EXPECTED = [
    Issue(
        id="101",
        key="APP-1",
        created_at=utc(2024, 1, 2, 9, 30),
        updated_at=utc(2024, 2, 5, 13),
        title='Größe, "groß"; zweite\nZeile',
        issue_type="Bug",
        status="Closed",
        closed=True,
        resolution="Duplicate",
        resolved_at=utc(2024, 1, 31, 18),
        severity="Major",
        labels=("crash",),
        affected_versions=("3.1", "3.10"),
        duplicate_of="APP-7",
    ),
    Issue(
        id="102",
        key="APP-2",
        created_at=utc(2024, 3, 14),
        title="Slow",
        issue_type="Task",
        status="Open",
        closed=False,
        fixed_versions=("4.0",),
    ),
]
HEADER, *ROWS = csv.reader(io.StringIO(JIRA))


def written(rows, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows(rows)
    return stream.getvalue()


def plain(count):
    return "id,created,title\n" + "".join(f"{n},2024-01-02,A fault\n" for n in range(count))


VARIATIONS = {
    "clean": JIRA,
    "mark": JIRA.encode("utf-8-sig"),
    "code page": JIRA.encode("cp1252"),
    "packed": gzip.compress(JIRA.encode()),
    "old Mac": JIRA.replace("\n", "\r"),
    "no last line end": JIRA.rstrip(),
    "semicolons": "sep=;\n" + written([HEADER, *ROWS], delimiter=";"),
    "Excel's Unicode text": written([HEADER, *ROWS], delimiter="\t").encode("utf-16"),
    "all quoted": written([HEADER, *ROWS], quoting=csv.QUOTE_ALL),
    "spaces after quotes": "".join(
        " , ".join('"' + cell.replace('"', '""') + '"' for cell in row) + " \n"
        for row in (HEADER, *ROWS)
    ),
    "repeats numbered by pandas": JIRA.replace("Version/s,Fix", "Version/s.1,Fix"),
    "versions kept as text": JIRA.replace("3.1,3.10", '="3.1","=""3.10"""'),
    "Finnish and French times": JIRA.replace("9:30 AM", "9.30").replace("6:00 PM", "18h00"),
    "shouted header": written([[f" {title.upper()} " for title in HEADER], *ROWS]),
    "Cloud's titles": JIRA.replace("Version/s", "versions").replace("Issue Type", "Work type"),
    "title and gaps": written([["Status", ""], [], HEADER, ROWS[0], [" "], ROWS[1], [""] * 15]),
    "joined exports": written(
        [HEADER, ROWS[0], HEADER[:10] + HEADER[11:], ROWS[1][:10] + ROWS[1][11:]]
    ),
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_jiras_export_however_it_was_saved(tmp_path, name):
    result = read(save(tmp_path, VARIATIONS[name]))
    assert result.issues == EXPECTED
    assert result.findings.kind == "jira"
    told = [notice.kind for notice in result.findings.notices()]
    assert told == (["guessed_encoding"] if name == "code page" else [])


def test_a_workbook(tmp_path):
    rows = [[None, *row] for row in (HEADER, *ROWS)]
    rows[1][3], rows[1][8] = 101, utc(2024, 1, 2, 9, 29, 59, 998000).replace(tzinfo=None)
    other = [["id", "created"], [1, "2024-01-01"]]
    path = save_workbook(tmp_path / "a.xlsx", Old=other, Bugs=[["Report"], [], *rows])
    assert read(path).issues == EXPECTED
    assert read(path, sheet="old").keys == ["1"]
    with pytest.raises(InputError, match=r"no sheet 'New'.*Old"):
        read(path, sheet="New")
    with pytest.raises(InputError, match="cut short"):
        read(save(tmp_path, path.read_bytes()[:-100], "cut.xlsx"))


def test_a_workbook_with_entities_is_refused(tmp_path):
    good = zipfile.ZipFile(save_workbook(tmp_path / "a.xlsx", Bugs=[HEADER, *ROWS]))
    with good, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as bad:
        for name in good.namelist():
            entity = b'<!DOCTYPE a [<!ENTITY a "b">]>' if "sheet1" in name else b""
            bad.writestr(name, entity + good.read(name))
    with pytest.raises(InputError, match="entities"):
        read(tmp_path / "b.xlsx")


def test_bugzillas_export(tmp_path):
    content = (
        "Bug ID,Component,Status,Resolution,Opened,Changed,Version,Keywords,Target Milestone\n"
        '1,"Tables, Forms",RESOLVED,FIXED,2024-01-02,2024-05-05,3.0,"crash, perf",---\n'
        "2,Core,VERIFIED, ---,2024-01-03,2024-05-05,unspecified,,M2\n"
    )
    result = read(save(tmp_path, content))
    fixed, unresolved = result.issues
    assert result.findings.kind == "bugzilla"
    assert (fixed.closed, fixed.resolution, fixed.resolved_at) == (True, "FIXED", None)
    assert (fixed.components, fixed.labels) == (("Tables, Forms",), ("crash", "perf"))
    assert (fixed.affected_versions, fixed.fixed_versions) == (("3.0",), ())
    assert (unresolved.closed, unresolved.resolution) == (False, None)
    assert (unresolved.affected_versions, unresolved.fixed_versions) == ((), ("M2",))
    assert '"Last Resolved"' in result.told("missing_column")


def test_a_missing_creation_date_is_refused_with_advice(tmp_path):
    with pytest.raises(InputError, match=r'"Opened".*Change Columns'):
        read(save(tmp_path, "Bug ID,Status,Summary,Changed\n1,NEW,a,2024-01-01\n"))


def test_a_plain_table_says_only_what_it_knows(tmp_path):
    content = (
        "number,state,created_at,closed_at,labels\n"
        "1,closed,2024-01-02,2024-01-03,\"['bug', 'ui']\"\n"
        "2,open,2024-01-02,2024-01-03,\n"
        "3,waiting,2024-01-02,NaT,\n"
    )
    result = read(save(tmp_path, content))
    assert result.findings.kind == "table"
    assert [(i.closed, i.resolved_at, i.labels) for i in result.issues] == [
        (True, utc(2024, 1, 3), ("bug", "ui")),
        (False, None, ()),
        (None, None, ()),
    ]
    assert {(i.issue_type, i.resolution) for i in result.issues} == {(None, None)}


def test_mapped_columns(tmp_path):
    path = save(tmp_path, "Nr;Erstellt;Created\n7;02.01.2024;1999-01-01\n")
    (issue,) = read(path, columns={"key": "nr", "created": "Erstellt"}).issues
    assert (issue.key, issue.created_at) == ("7", utc(2024, 1, 2))
    with pytest.raises(InputError, match=r"no column 'Datum'; it has 'Nr'.*columns\.created"):
        read(path, columns={"created": "Datum"})


def test_a_few_bad_rows_are_told_with_their_lines(tmp_path):
    bad = '"a\nb",never,x\nc,,x\nd,2024-01-02,an, unquoted comma\ne,?,x\nf,?,x\n'
    result = read(save(tmp_path, plain(60) + bad))
    assert len(result.issues) == 60
    told = result.told("unreadable_row")
    assert "bugs.csv, line 62: 'never' is not a date" in told
    assert "line 64: it has no creation date" in told
    assert "line 65: it has 4 cells" in told
    assert "line 67: " in told


def test_many_bad_rows_refuse_the_file(tmp_path):
    with pytest.raises(InputError, match=r"line 7: 'never'.*Of 7 entries read, 2 cannot"):
        read(save(tmp_path, plain(5) + "a,never,x\nb,never,x\n"))


def test_a_bad_fix_date_keeps_its_issue(tmp_path):
    result = read(
        save(tmp_path, "id,created,resolved\n1,2024-01-02,soon\n2,2024-01-02,9999-12-31\n")
    )
    assert [issue.resolved_at for issue in result.issues] == [None, None]
    assert "line 2: 'soon' is not a date" in result.told("unreadable_date")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (JIRA[: JIRA.index("Zeile")], "line 2: a quoted cell is not closed"),
        (JIRA[: JIRA.index(",Unresolved")], "line 4: the file stops"),
        ("id,created\n1,2024-01-12\n2,2024-01-1", "line 3: the file stops"),
        ("id,created,closed\n1,2024-01-12,2024-01-13 10:", "line 2: the file stops"),
        (plain(3) + '3,2024-01-02,"Stray\n4,2024-01-02,"Next"\n', "line 5: a quoted cell"),
        ("id,created\n1,0202-01-12\n", "line 2: .*outside the limit of 1970 to 2099"),
        ("<!DOCTYPE html><html><body>Log in</body></html>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, content))


def test_a_long_description_is_no_obstacle(tmp_path):
    assert read(save(tmp_path, f"id,created,description\n1,2024-01-02,{'x' * 500_000}\n")).keys == [
        "1"
    ]


def test_issues_that_share_an_id_or_have_none_stay_apart(tmp_path):
    result = read(save(tmp_path, "id,created\n1.34E+07,2024-01-02\n1.34E+07,2024-01-03\n"))
    assert len({issue.id for issue in result.issues}) == 2
    assert "line 3" in result.told("repeated_id")
    result = read(save(tmp_path, "created\n2024-01-02\n2024-01-02\n"))
    assert len({issue.id for issue in result.issues}) == 2


def test_a_short_file_takes_its_date_order_from_its_neighbours(tmp_path):
    save(tmp_path, "id,created\n1,01/02/2024\n", "part 9.csv")
    save(tmp_path, "id,created\n2,13/02/2024\n", "part 10.csv")
    assert [i.created_at for i in read(tmp_path).issues] == [utc(2024, 2, 1), utc(2024, 2, 13)]


@pytest.mark.parametrize(
    "name",
    [
        "exports/jira-cloud-all-fields.csv",
        "exports/jira-hadoop-2020-2024.csv",
        "exports/jira-semicolons.csv",
        "exports/jira-server-all-fields.csv",
        "exports/jira-server-current-fields.csv",
        "github/jest-bugs.csv",
    ],
)
def test_real_exports_agree_with_pandas(shared_data, name):
    import pandas as pd

    frame = pd.read_csv(shared_data / name, sep=";" if "semicolons" in name else ",")
    created = frame["Created" if "jira" in name else "created_at"]
    expected = pd.to_datetime(created, format="mixed", dayfirst="jira" in name, utc=True)
    assert [issue.created_at for issue in read(shared_data / name).issues] == list(expected)


def test_a_status_that_nothing_explains_is_told(tmp_path):
    result = read(save(tmp_path, "id,created,status\n1,2024-01-02,Klar\n2,2024-01-02,Done\n"))
    assert [issue.closed for issue in result.issues] == [None, True]
    assert "'Klar'" in result.told("unknown_status")


def test_a_status_may_hold_the_resolution(tmp_path):
    statuses = ("RESOLVED FIXED", "Closed - Duplicate", "Closed (Won't Fix)", "closed as invalid")
    content = written([("created", "status"), *(("2024-01-02", status) for status in statuses)])
    assert [(i.closed, i.resolution) for i in read(save(tmp_path, content)).issues] == [
        (True, word) for word in ("FIXED", "Duplicate", "Won't Fix", "invalid")
    ]


def test_only_githubs_own_table_has_pull_requests_among_its_rows(tmp_path):
    content = "1,open,2024-01-02,\n2,open,2024-01-02,https://h/pull/2\n3,open,2024-01-02,False\n"
    result = read(save(tmp_path, "number,state,created_at,pull_request\n" + content))
    assert (result.keys, result.findings.kind) == (["1", "3"], "github")
    assert "left out" in result.told("pull_requests")
    assert len(read(save(tmp_path, "id,status,created,Pull request\n" + content)).issues) == 3


@pytest.mark.parametrize("zone", ["+0100 CET", "+01:00[Europe/Berlin]"])
def test_an_offset_may_be_followed_by_its_zones_name(tmp_path, zone):
    (issue,) = read(save(tmp_path, f"created\n2024-01-15 10:00:00.5 {zone}\n")).issues
    assert issue.created_at == utc(2024, 1, 15, 9, 0, 0, 500_000)


@pytest.mark.parametrize("header", ["version,date", "Name,Release date"])
def test_release_dates_and_notes_beside_the_exports_are_no_issues(tmp_path, header):
    save(tmp_path, JIRA)
    save(tmp_path, f"{header}\n3.1,2024-01-01\n3.10,2024-02-01\n", "versions.csv")
    save(tmp_path, "", "notes.txt")
    save(tmp_path, "101\n102\n", "ids.txt")
    result = read(tmp_path)
    assert result.issues == EXPECTED
    assert [(r.name, r.released_at) for r in result.findings.releases] == [
        ("3.1", utc(2024, 1, 1)),
        ("3.10", utc(2024, 2, 1)),
    ]


def test_a_list_of_versions_and_dates_holds_issues_if_versions_repeat(tmp_path):
    for name in ("a.csv", "b.csv"):
        save(tmp_path, "version,date\n1.0,2024-01-01\n1.0,2024-02-01\n", name)
    assert len(read(tmp_path).issues) == 4
