"""The manual names everything that a user can use, and what it shows works."""

import importlib
import re
import shutil
from pathlib import Path

import pytest
import typer.main

import faultcurve
from faultcurve.cli.app import app
from faultcurve.config import load_settings
from faultcurve.config.settings import Section
from faultcurve.models.curve import DECLARED
from faultcurve.warehouse.schema import views
from scripts import document_views
from tests.payloads import jira, write_project

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
MANUAL = "\n".join(PAGES.values())
COMMANDS = typer.main.get_command(app).commands


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / "docs" / page], re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def sections(section=Section):
    return [section, *(found for child in section.__subclasses__() for found in sections(child))]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_documented(name):
    assert f"faultcurve {name}" in PAGES[ROOT / "docs" / "settings.md"]
    flags = [flag for option in COMMANDS[name].params for flag in option.opts if flag[:2] == "--"]
    assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", MANUAL)] == []


def test_one_page_lists_every_setting():
    names = {name for section in sections() for name in section.model_fields} - {"file", "folder"}
    assert len(names) > 50
    page = PAGES[ROOT / "docs" / "settings.md"].partition("## The settings file")[2]
    assert [name for name in names if not re.search(rf"`\[?{name}(\.NAME)?]?`", page)] == []


def test_the_reference_of_views_is_current():
    """`make docs` rewrites it."""
    assert PAGES[document_views.PAGE].endswith(document_views.reference())


def test_the_reference_names_every_column_under_its_view():
    for view in views():
        section = PAGES[document_views.PAGE].split(f"### {view.name}\n")[1].partition("###")[0]
        assert [column for column in view.columns if f"`{column}`" not in section] == []


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name} links to {file}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {file}#{anchor}"
        assert page.name == "README.md" or f"docs/{page.name}" in PAGES[ROOT / "README.md"]


def test_the_pages_that_the_code_names_exist():
    code = "".join(path.read_text() for path in (ROOT / "faultcurve").rglob("*.py"))
    named = set(re.findall(r"docs/[\w-]+\.md", code))
    assert named
    assert [name for name in named if ROOT / name not in PAGES] == []


def test_the_settings_shown_are_valid(tmp_path):
    file = tmp_path / "faultcurve.toml"
    file.write_text(blocks("settings.md", "toml")[0])
    assert load_settings(file).project("zookeeper").fit.min_faults == 30


def test_the_python_shown_runs(cli):
    write_project([jira(1, "2024-05-01", versions=["1.2.3"])], name="issues")
    shown = {}
    exec(blocks("python.md", "python")[1], shown)
    assert shown["standing"].version.tolist() == ["1.2"]


def test_the_python_page_lists_the_whole_interface():
    modules = ("", ".models", ".models.correction", ".models.gsrm")
    names = {name for m in modules for name in importlib.import_module(f"faultcurve{m}").__all__}
    page = PAGES[ROOT / "docs" / "python.md"]
    assert sorted(name for name in names if not re.search(rf"`{name}\b", page)) == []
    assert {name for name in dir(faultcurve) if name[0] != "_"} == set(faultcurve.__all__) - {
        "__version__"
    }


def test_the_researchers_example_gives_a_table_and_a_figure(cli, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copy(ROOT / "faultcurve" / "demo" / "data" / "gnome-2.0.csv", "counts.csv")
    shown = {}
    try:
        table_and_figure, _, own_curve = blocks("python.md", "python")
        exec(table_and_figure + own_curve, shown)
    finally:
        DECLARED.pop("rayleigh", None)
    assert shown["table"]["rank"].tolist() == list(range(1, 13))
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert shown["own"].status == "ok"
