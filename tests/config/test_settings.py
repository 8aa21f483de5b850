from datetime import date

import pytest

from faultcurve.config import load_settings
from faultcurve.errors import InputError


def load(tmp_path, text):
    file = tmp_path / "faultcurve.toml"
    file.write_text(text)
    return load_settings(file)


def test_shared_tables_are_defaults_for_every_project(tmp_path):
    settings = load(
        tmp_path,
        """
        [fit]
        min_faults = 5
        chain_releases = 3
        [projects.a]
        source = "a.json"
        fit = { min_faults = 9 }
        """,
    )
    fit = settings.project("A").fit
    assert (fit.min_faults, fit.chain_releases) == (9, 3)
    assert settings.warehouse == tmp_path / "faultcurve.duckdb"


def test_one_word_needs_no_list_and_a_version_no_quotes(tmp_path):
    text = (
        "[projects.a]\nsource = 'a'\ncomponents = 'Core'\nrelease_dates = { 3.10.1 = 2024-01-02 }"
    )
    project = load(tmp_path, text).project("a")
    assert (project.components, project.release_dates) == (("Core",), {"3.10.1": date(2024, 1, 2)})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[projects.a]\nsource = 'a'\nsplitt = 'fixed'", "projects.a.splitt .* mean split"),
        ("[projects.a]\nsource = 'a'\nsplit = 'found'", "projects.a.split: .*'affected'"),
        ("[projects.a]\nsplit = 'fixed'", "projects.a.source is missing"),
        ("[projects.a]\nsource = 'a'\nmin_faults = 3", "belongs in another table"),
        ("[fit]\nmin_faults = 0", "fit.min_faults"),
        ("fit = 3", "fit"),
        ("report = 'faultcurve.duckdb'", "report would overwrite the warehouse"),
        ("report = 'a'\nprojects.a.source = 'a'", "report would overwrite the `source` of a"),
        ("projects = 3", "projects"),
        ("warehouse = 3", "warehouse"),
        ('[projects.a]\ninclude = "^\\d"', "not valid TOML.*line 2.*single quotes"),
        ("a = 1\na = 2", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, expected):
    with pytest.raises(InputError, match=expected):
        load(tmp_path, text)
