import gc
import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
import typer
from hypothesis import settings

from faultcurve.cli.app import main
from tests.warehouses import share_fixed_costs

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

# A developer's own Prefect server, settings and tokens must never be used by a test.
for name in list(os.environ):
    if name.startswith(("PREFECT_", "FAULTCURVE_", "GITHUB_", "GH_", "JIRA_", "BUGZILLA_")):
        del os.environ[name]

# The arrays are small, and idle BLAS threads would spin against the other test processes.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

# Typer would build every command anew for each call.
typer.main.get_command = cache(typer.main.get_command)

LONGEST_FILES = ("test_serve.py", "test_cache.py")
QUICK_FOLDERS = ("config", "connectors", "files", "models")
SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_modifyitems(items):
    """A file stays with one process, so the longest start first and quick ones fill the end."""
    items.sort(key=lambda item: item.path.parent.name in QUICK_FOLDERS)
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


def pytest_collection_finish():
    """Every library is loaded by now, and the garbage collector need not look at them again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of their making, and workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="module", autouse=True)
def cheap_runs(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("stock"):
            share_fixed_costs(patch, tmp_path_factory.getbasetemp())
            patch.setenv("LOKY_MAX_CPU_COUNT", "1")  # no worker starts unless `workers` asks
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real tracker histories, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the real tracker histories in ../shared/data")
    return SHARED_DATA


@dataclass
class Finished:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return run
