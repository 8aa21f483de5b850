"""Whatever is reused, the results are those of one fresh run."""

from pathlib import Path

import pytest

from faultcurve.models.forecasting import baselines
from faultcurve.pipeline import cache, task
from tests.payloads import rows
from tests.pipeline import sequences
from tests.trackers import Jira

QUICK = 'workers = 1\nfit = {models = ["goel-okumoto"], methods = ["mle"]}\n'
CHANGED = """
    SELECT version, judged_at, previous_at, previous_faults, faults,
        (SELECT list((version, median, previous_median) ORDER BY version, metric, horizon_weeks)
            FROM forecasts) AS forecasts
    FROM release_status ORDER BY position
"""


@pytest.fixture(autouse=True)
def few_curves(monkeypatch):
    monkeypatch.setattr(baselines, "_BASELINE_CURVES", ("goel-okumoto",))


@pytest.mark.parametrize("seed", range(sequences.SEQUENCES))
def test_any_sequence_ends_as_one_fresh_run_does(tmp_path, seed):
    assert sequences.first_difference(tmp_path, seed, sequences.dealt(seed)) is None


@pytest.fixture
def followed(cli):
    with Jira.simulated(60) as tracker:
        tracker.advance(days=7 - tracker.now.weekday())
        Path("faultcurve.toml").write_text(f'{QUICK}projects.p.source = "{tracker.address}"')
        assert cli("run").code == 0
        yield tracker


@pytest.fixture
def stages_run(monkeypatch):
    found, run_stages = [], task._run_stages

    def recorded(job, stages):
        found.extend(stages)
        run_stages(job, stages)

    monkeypatch.setattr(task, "_run_stages", recorded)
    return found


def test_what_changed_outlasts_runs_that_change_no_figure(cli, followed, stages_run):
    followed.report("4")
    assert cli("run").code == 0
    news = rows(cli, CHANGED)
    assert [faults - before for *_, before, faults, _ in news] == [0, 0, 0, 1]

    stages_run.clear()
    followed.advance(days=1)
    assert cli("run").code == 0
    assert stages_run == ["outlook", "render"]
    assert rows(cli, "SELECT observed_until FROM projects") == [(followed.now.isoformat(),)]
    followed.edit(3, summary="A better title")
    assert cli("run").code == 0
    assert cli("run", "--force").code == 0
    assert stages_run.count("verdicts") == 2
    assert rows(cli, CHANGED) == news
    assert rows(cli, "SELECT count(DISTINCT run_id) FROM forecast_history") == [(2,)]


def test_force_reuses_nothing(cli, followed):
    assert "series fitted" not in cli("run").err
    forced = cli("run", "--force").err
    assert "series fitted" in forced and " 0 unchanged" in forced


def test_the_code_is_every_file_of_the_package(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    seen = [cache.source_digest.__wrapped__()]
    for name in ("stage.py", "views/view.sql", "pooled.json", "__pycache__/stage.pyc", ".x.swp"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        for text in ("one", "two"):
            (tmp_path / name).write_text(text)
            seen.append(cache.source_digest.__wrapped__())
    assert len(set(seen[:7])) == 7 and len(set(seen[6:])) == 1
