"""What keeps a flow or `serve` from starting is one clear message."""

import socket
import sys
from pathlib import Path

import pytest

from faultcurve.errors import InputError
from faultcurve.flows.cluster import dask_cluster
from tests.flows.processes import faultcurve

PROJECT = 'projects.p.source = "p.csv"\n'


@pytest.fixture
def closed_port():
    """Ours, so that nothing else can be listening on it."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_a_prefect_server_that_is_down(tmp_path, closed_port):
    (tmp_path / "faultcurve.toml").write_text(PROJECT)
    url = f"http://me:hunter2@127.0.0.1:{closed_port}/api"
    finished = faultcurve(tmp_path, "run", PREFECT_API_URL=url)
    assert finished.returncode == 3
    (message,) = finished.stderr.splitlines()
    assert f"http://127.0.0.1:{closed_port}/api cannot be reached" in message
    assert not (tmp_path / "faultcurve.duckdb").exists()


def test_a_bad_cron_line(tmp_path):
    (tmp_path / "faultcurve.toml").write_text(PROJECT + 'serve.cron = "at two"')
    finished = faultcurve(tmp_path, "serve")
    (message,) = finished.stderr.splitlines()
    assert (finished.returncode, "serve.cron is 'at two'" in message) == (2, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "There are no projects"),
        (PROJECT + 'serve.timezone = "Berlin"', "'Berlin' is not a time zone"),
        (PROJECT + "serve.webhook_port = 8787", "FAULTCURVE_WEBHOOK_SECRET"),
    ],
)
def test_settings_that_cannot_be_served(cli, settings, message):
    Path("faultcurve.toml").write_text(settings)
    finished = cli("serve")
    assert (finished.code, message in finished.err) == (2, True)


def test_dask_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask.task_runners", None)
    with pytest.raises(InputError, match=r"faultcurve\[dask\]"), dask_cluster("tcp://127.0.0.1:1"):
        pass
