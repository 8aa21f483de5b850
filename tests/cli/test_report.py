from pathlib import Path

from tests.payloads import synced
from tests.report.pages import history, ran, rendered, table_rows, two_releases


def test_the_summary_goes_to_standard_output_or_a_file(cli):
    ran(cli, two_releases(), 'description = "Made up."')
    summary = cli("report", "--markdown").out
    assert summary.startswith("## p\n\nMade up.\n\nData runs to 10 Oct 2023")
    assert [row[:5] for row in table_rows(rendered(summary))] == [
        ["2.0", "unrated", "still rising", "50", "17"],
        ["1.0", "unrated", "settled", "42", "14"],
        ["Whole project", "", "", "92", "31"],
    ]
    assert cli("report", "--markdown", "--output", "notes/summary.md").code == 0
    assert Path("notes/summary.md").read_text(encoding="utf-8") == summary


def test_another_path_leaves_the_usual_report_alone(cli):
    synced(cli, history(("1.0", 0, [2, 1])))
    assert cli("report", "-o", "site/index.html").out == f"Wrote {Path('site/index.html')}.\n"
    assert [path.name for path in Path("site").iterdir()] == ["index.html"]
    assert not Path("report.html").exists()


def test_a_mistyped_path_replaces_nothing(cli):
    synced(cli, history(("1.0", 0, [2, 1])))
    before = {file: file.read_bytes() for file in Path().iterdir() if file.is_file()}
    for path in ("faultcurve.duckdb", "faultcurve.toml", "p.jsonl", "."):
        refused = cli("report", "--output", path)
        assert refused.code == 2
        assert "ending in .html" in refused.err
    assert {file: file.read_bytes() for file in Path().iterdir() if file.is_file()} == before
