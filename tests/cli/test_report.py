import re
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


def test_each_project_has_a_page_of_its_own_under_a_stable_name(cli):
    synced(cli, history(("1.0", 0, [2, 1])))
    names = ["p", "index", "../A b"]
    settings = "".join(f'projects."{name}".source = "p.jsonl"\n' for name in names)
    Path("faultcurve.toml").write_text(settings)
    assert cli("report").out == f"Wrote report.html and {Path('report-pages/index.html')}.\n"
    folder = Path("report-pages")
    links = re.findall(r'<a href="([^"]+)">([^<]+)</a>', (folder / "index.html").read_text())
    # The endings are the first digits of each name's SHA-256.
    assert [link for link, _ in links] == ["p.html", "index-1bc04b52.html", "A-b-e3f8e011.html"]
    for link, name in links:
        page = (folder / link).read_text()
        assert re.findall("<h2>([^<]+)</h2>", page) == [name]
        assert 'href="index.html"' in page

    (folder / "mine.html").write_text("Mine")
    assert "Deleted" in cli("report", "p", "--pages", folder).err
    assert sorted(file.stem for file in folder.iterdir()) == ["index", "mine", "p"]
    (folder / "index.html").write_text("Mine")
    assert cli("report").code == 2
    assert (folder / "index.html").read_text() == "Mine"
