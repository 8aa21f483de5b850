from pathlib import Path

import pytest

from faultcurve.demo import lay_out_demo
from tests.payloads import rows
from tests.test_docs import blocks

pytestmark = pytest.mark.stock

LEAST_KNOWN_SSE = {
    ("firefox", "exponential"): 2461.95,
    ("firefox", "gamma"): 1438.42,
    ("gnome-control-center", "exponential"): 616.89,
    ("gnome-control-center", "gamma"): 355.58,
}


def test_the_demo_reproduces_the_papers_and_answers_the_manuals_queries(cli):
    finished = cli("demo")
    assert finished.code == 0, finished.err
    chains = "SELECT project, delay, sse FROM fits WHERE model = 'multi-release' AND method = 'lse'"
    found = {(project, delay): sse for project, delay, sse in rows(cli, chains)}
    for chain, least in LEAST_KNOWN_SSE.items():
        assert found[chain] <= least + 0.005
        assert f"{found[chain]:,.1f} with {chain[1]} delay" in " ".join(finished.out.split())
    assert finished.out.count("Open faults include those that earlier releases left.") == 2
    assert rows(cli, "SELECT filter_name FROM funnel WHERE removed > 0 ORDER BY step") == [
        ("type",),
        ("not_a_fault",),
        ("duplicate",),
    ]
    assert rows(cli, "SELECT DISTINCT project FROM forecasts") == [("simulated",)]
    assert "simulated Jira export" in Path("report.html").read_text()
    ranges = "total_lower <= total_faults AND total_faults <= coalesce(total_upper, 'inf')"
    bounded = f"SELECT DISTINCT {ranges} FROM chain_releases WHERE total_faults IS NOT NULL"
    assert rows(cli, bounded) == [(True,)]

    queries = blocks("sql.md", "sql")
    assert len(queries) >= 10
    for query in queries:
        assert cli("sql", query, "--format", "json").json(), query


def test_the_demo_keeps_out_of_someones_own_settings(tmp_path):
    own = tmp_path / "faultcurve.toml"
    own.write_text("retention_days = 3\n")
    for _ in range(2):
        assert lay_out_demo(own) == tmp_path / "faultcurve-demo" / "faultcurve.toml"
    assert own.read_text() == "retention_days = 3\n"
