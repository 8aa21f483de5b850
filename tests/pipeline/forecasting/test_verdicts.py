from pathlib import Path

from tests.payloads import rows
from tests.pipeline.forecasting.tracker import QUICK, export, model, run, three_releases


def test_each_version_gets_a_verdict_and_only_a_settled_curve_a_total(cli):
    export(three_releases())
    model()
    query = """
        SELECT version, verdict, trend, age_weeks, faults, open_faults, round(remaining)
        FROM release_status ORDER BY position
    """
    assert rows(cli, query) == [
        ("1.0", "settled", "falling", 48, 98, 98, 0),
        ("2.0", "steady", "flat", 30, 93, 93, None),
        ("3.0", "still rising", "rising", 12, 78, 78, None),
        ("4.0", "too little data", None, None, 1, 1, None),
    ]
    query = "SELECT earlier_releases, earlier_faults, comparison FROM release_status"
    assert rows(cli, f"{query} WHERE version = '3.0'") == [
        (
            2,
            (98 + 36) / 2,
            "78 faults by 12 weeks after its release: "
            "within the 36 to 98 of 2 earlier versions at that age.",
        )
    ]


def test_a_closed_window_is_not_called_settled(cli):
    Path("tags.csv").write_text("tag,date\n9.0,2024-01-01\n")
    export(three_releases(), 'split = "window"\nreleases = "tags.csv"')
    model()
    query = "SELECT verdict, is_live, remaining FROM release_status ORDER BY position"
    assert rows(cli, query) == [
        ("superseded", True, None),
        ("superseded", True, None),
        ("still rising", True, None),
        ("too little data", False, None),
    ]


def test_what_changed_since_the_last_run_is_kept(cli):
    export(three_releases())
    run(cli, "sync")
    assert rows(cli, "SELECT DISTINCT verdict FROM release_status") == [("not judged",)]
    model("2020-11-30")
    model()
    query = "SELECT previous_verdict, previous_faults, faults FROM release_status"
    assert rows(cli, f"{query} WHERE version = '3.0'") == [("too little data", 6, 78)]


def test_a_count_table_has_verdicts_but_no_forecasts(cli):
    counts = {"a": [40, 25, 12, 6, 3, 1, 0, 1, 0], "b": [2, 4, 8, 13, 20]}
    lines = [f"{v},{t},{c}" for v in counts for t, c in enumerate(counts[v], 1)]
    Path("c.csv").write_text("\n".join(["version,t,detected", *lines]))
    Path("faultcurve.toml").write_text(f'[projects.p]\nsource = "c.csv"\n{QUICK}')
    model()
    query = "SELECT verdict, open_faults, earlier_faults FROM release_status ORDER BY position"
    assert rows(cli, query) == [("settled", None, None), ("still rising", None, 86)]
    assert rows(cli, "FROM forecasts") == []
    assert "no release to backtest" in run(cli, "backtest").err
    for flag, reason in (("--max-forecast", "no forecast"), ("--max-open", "no fix times")):
        finished = cli("gate", "p", "a", flag, 1000)
        assert finished.code == 1
        assert reason in finished.err
