import re

import openpyxl
import pytest

from faultcurve.connectors.files.counts import read_counts
from faultcurve.errors import InputError
from faultcurve.records import CountRow
from tests.connectors.files.reading import save, save_workbook


def pairs(tmp_path, content, **options):
    return [(row.t, row.detected) for row in read_counts(save(tmp_path, content), **options).rows]


@pytest.mark.parametrize(
    "content",
    [
        "t,count\n1.5,1200\n3,4\n",
        "1.5,1200\n3,4",
        "\ufeff Count , T \r\n1200, 1.5\r\n\r\n4, 3\r\n,\r\n",
        "Faults found\n\nweek;faults;remark\n0;0;\n1,5;1.200;a\n3;4;b\nTotal;1.204;\n",
        't,count\n1.5,"1,200"\n3,4.0\n',
        "sep=;\nt;count\n1,5;1\xa0200\n3;4\n",
        "t\tcount\r1.5\t1.2E+03\r3\t4\r".encode("utf-16"),
        "```csv\nt,count\n1.5,1200\n3,4\n```",
    ],
)
def test_everyday_forms(tmp_path, content):
    assert pairs(tmp_path, content) == [(1.5, 1200), (3, 4)]


@pytest.mark.parametrize("header", ["count\n", "Fehler\n", ""])
def test_a_lone_column(tmp_path, header):
    assert pairs(tmp_path, header + "5\n0\n2\n") == [(1, 5), (2, 0), (3, 2)]


def test_a_gap_in_a_lone_column_is_told(tmp_path, caplog):
    assert pairs(tmp_path, "count\n5\n\n2\n") == [(1, 5), (2, 2)]
    assert "line 4 follows an empty row" in caplog.text


def test_versions_stay_text_and_have_their_own_clocks(tmp_path):
    content = "version;t;detected;corrected\n3.1;1;4;1\n3,10;1;5;0\n3.1;2;2;6\n"
    assert read_counts(save(tmp_path, content)).rows == [
        CountRow(version="3.1", t=1, detected=4, corrected=1),
        CountRow(version="3.10", t=1, detected=5, corrected=0),
        CountRow(version="3.1", t=2, detected=2, corrected=6),
    ]


def test_a_workbook_shows_versions_as_formatted(tmp_path):
    rows = [["version", "t", "detected"], [3.1, 1, 4], [3.1, 1, 5]]
    path = save_workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Counts=rows)
    book = openpyxl.load_workbook(path)
    book["Counts"]["A3"].number_format = "0.00"
    book.save(path)
    assert [row.version for row in read_counts(path).rows] == ["3.1", "3.10"]


def test_running_totals_and_failure_times(tmp_path):
    assert pairs(tmp_path, "t,count\n1,3\n2,3\n4,8\n", shape="cumulative") == [
        (1, 3),
        (2, 0),
        (4, 5),
    ]
    assert pairs(tmp_path, "3\n33\n33\n146.5\n", shape="times") == [(3, 1), (33, 2), (146.5, 1)]
    assert pairs(tmp_path, "FN,IF,FT\n1,3,3\n2,30,33\n", shape="times") == [(3, 1), (33, 1)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("T,CFC\n1,9\n2,16\n3,16\n", {}),
        ("T,FC,CFC\n1,9,9\n2,7,16\n3,0,16\n", {}),
        ("time,kVec,,\n1,9,1.3,0.5\n2,7,17.8,1\n3,0,5,1\n", {}),
        ("1,9,1.3,0.5\n2,7,17.8,1\n3,0,5,1\n", {}),
        ('"","time","fault"\n"1",1,9\n"2",1,7\n"3",1,0\n', {"lengths": True}),
        ("length,count\n1,9\n1,16\n1,16\n", {"lengths": True, "shape": "cumulative"}),
        ("time,fault,indicator\n1,8,1\n1,7,0\n1,0,0\n", {}),
        ("   1     9\n   2     7\n   3     0\n\x1a", {}),
        ('Kite "B\n----\n\nFailures\nWeek, failures\n16 in 3 weeks\n\n 1\t9\n 2\t7\n 3\t0\n', {}),
        ("Failures\nSystem 1\n1 9\n2 7\n3 0\n", {}),
        ("Failures observed\n1 9\n2 7\n3 0\n", {}),
        ("Kite\n# count week\n9 1\n# a holiday\n7 2\n0 3\n", {}),
        ("Week  Cumulative failures\n----  ---\n1 9\n2 16\n3 16\n", {}),
        ("Kite, second build\nOne line a week\n9\n7\n0\n", {}),
    ],
)
def test_the_fields_counts(tmp_path, content, options):
    rows, exact_times = read_counts(save(tmp_path, content), **options)
    assert [(row.t, row.detected) for row in rows] == [(1, 9), (2, 7), (3, 0)]
    assert not exact_times


@pytest.mark.parametrize(
    ("content", "shape", "end"),
    [
        ("FN,IF\n1,0.1\n2,0.2\n3,0\n4,4\n", "gaps", []),
        ("FN,IF\n1,0.1\n2,0.2\n3,0\n4,4\n", "counts", []),
        ("FN,IF,FT\n1,0.1,0.1\n2,0.2,0.3\n3,0,0.3\n4,4,4.3\n", "counts", []),
        ("Seconds between failures\n\n1 0.1\n2 0.2\n3 0\n4 4\n", "gaps", []),
        ("0.1\n0.2\n0\n4\n-2\n", "gaps", [(6.3, 0)]),
        ("fault,time\n1,0.1\n2,0.3\n3,0.3\n4,4.3\n", "times", []),
        ("t,count\n0,0\n0.1,1\n0.3,2\n4.3,1\n9,0\n", "times", [(9, 0)]),
        ("0.1,1\n0.3,2\n4.3,1\n9,0\n", "times", [(9, 0)]),
        ("t,cfc\n0.1,1\n0.3,3\n4.3,4\n9,4\n", "times", [(9, 0)]),
        ("time,indicator\n0.1,1\n0.3,1\n0.3,1\n4.3,1\n9,0\n", "times", [(9, 0)]),
        *(
            ("time,fault,indicator\n0.1,0,1\n0.2,0,1\n0,0,1\n4,0,1\n2,0,0\n", shape, [(6.3, 0)])
            for shape in ("counts", "gaps")
        ),
    ],
)
def test_the_fields_failure_times(tmp_path, content, shape, end):
    rows, exact_times = read_counts(save(tmp_path, content), shape=shape)
    assert [(row.t, row.detected) for row in rows] == [(0.1, 1), (0.3, 2), (4.3, 1), *end]
    assert exact_times


@pytest.mark.parametrize(
    ("content", "shape", "warning"),
    [
        ("3\n30\n113\n", "counts", "146 faults in 3 intervals.*--between-failures"),
        ("Gaps in seconds\n1 3\n2 30\n3 113\n", "counts", "--between-failures"),
        ("T,FC\n1,9\n2,7\n3,0\n", "times", "looks like counts per interval"),
    ],
)
def test_a_doubtful_reading_is_told(tmp_path, caplog, content, shape, warning):
    read_counts(save(tmp_path, content), shape=shape)
    assert re.search(warning, caplog.text)


def test_one_of_several_sheets_must_be_named(tmp_path):
    sheets = {"SYS1": [["FN", "IF"], [1, 3]], "J1": [["T", "FC", "CFC"], [1, 6, 6]]}
    path = save_workbook(tmp_path / "a.xlsx", **sheets)
    assert read_counts(path, sheet="j1").rows == [CountRow(version=None, t=1, detected=6)]
    with pytest.raises(InputError, match=r"'SYS1', 'J1'.*--sheet"):
        read_counts(path)
    with pytest.raises(InputError, match="not a workbook"):
        pairs(tmp_path, "t,count\n1,2\n", sheet="J1")


@pytest.mark.parametrize(
    ("content", "shape", "message"),
    [
        ("t,count\n1,2\n2,-1\n", "counts", "line 3, count: -1 is negative"),
        ("t,count\n1,2\n\n2,1.5\n", "counts", "line 4, count: 1.5 is fractional"),
        ("t,count\n1,2\n2,\n", "counts", "line 3, count: the cell is empty"),
        ("t,count\n1,NaN\n", "counts", "line 2, count: 'NaN' is not a number"),
        ("t,count\n1,1e999\n", "counts", "line 2, count: '1e999' is too large"),
        ("t,count\n1,2\n1,3\n", "counts", "line 3: t is 1, which is not after 1"),
        ("t,count\n0,2\n", "counts", "line 2: t is 0"),
        ("t,count\n1,2,5\n", "counts", "line 2: it has 3 cells"),
        ("t,count\n1,2\n2", "counts", "line 3: the file stops"),
        ("t;count\n1;1.000\n", "counts", "line 2, count: '1.000' could have decimals or thousands"),
        ("version,t,detected\n1,1,2\n,2,3\n", "counts", "line 3: the version is empty"),
        ("t,count,count\n1,2,3\n", "counts", "two columns named count"),
        ("t,cumulative\n1,2\n2,1\n", "counts", "line 3: a cumulative count is lower"),
        ("time,fault\n7,2\n7,1\n", "counts", "line 3: t is 7.*--interval-lengths"),
        ("duration,fault\n7,2\n8,1\n", "counts", "no column of the intervals' ends"),
        ("IF,failures\n7,1\n8,1\n", "counts", "--between-failures"),
        ("time\n3\n30\n", "counts", "--failure-times or --between-failures"),
        ("FN,IF\n1,2\n2,3\n", "times", "no column of failure times"),
        ("FT\n2\n3\n", "gaps", "no column of times between failures"),
        ("IF\n2\n-3\n4\n", "gaps", "line 3, t: -3 is negative"),
        ("time,fault,indicator\n3,0,2\n", "counts", "neither 0 nor 1"),
        ("time,fault,indicator\n3,2,1\n", "gaps", "--interval-lengths"),
        ("Notes\n\n1 x\n2 7\n3 5\n", "counts", "line 3, count: 'x' is not a number"),
        ("Notes\n\nx 9\n2 7\n3 5\n", "counts", "line 3, t: 'x' is not a number"),
        ("Notes\n\n1 9\n2\n3 5\n", "counts", "line 4, count: the cell is empty"),
        ("Notes\n\n1 9\nlost\n3 5\n", "counts", "line 4, t: 'lost'"),
        ("count\nx\n5\n", "counts", "line 2, count: 'x'"),
        ("t,cost\n1,2\n", "counts", "no column of counts; it has 't', 'cost'"),
        ("t,count\n", "counts", "no rows"),
        ("", "counts", "is empty"),
        ("t,count\n1,5\n2,4\n", "cumulative", "line 3: a cumulative count is lower"),
        ("t\n5\n4\n", "times", "line 3: the failure time 4 is not after 5"),
    ],
)
def test_refusals_name_the_line(tmp_path, content, shape, message):
    with pytest.raises(InputError, match=message):
        pairs(tmp_path, content, shape=shape)
