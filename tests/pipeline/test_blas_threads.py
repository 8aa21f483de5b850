"""A run in the caller's process limits BLAS's threads, and only while it computes."""

from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401 (loads both NumPy's BLAS and SciPy's)
from threadpoolctl import threadpool_info, threadpool_limits

import faultcurve
from faultcurve.pipeline import parallel, task


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    if not threads():
        pytest.skip("this BLAS has no limit to set")
    for name in parallel._BLAS_THREADS:
        monkeypatch.delenv(name, raising=False)
    with threadpool_limits(3, "blas"):
        yield


@pytest.mark.parametrize(("chosen", "expected"), [("", 1), ("3", 3)])
def test_stages_have_one_thread_unless_the_user_chose(tmp_path, monkeypatch, chosen, expected):
    seen, run_stages = [], task._run_stages

    def recorded(job, stages):
        run_stages(job, stages)
        seen.append(threads())

    monkeypatch.setattr(task, "_run_stages", recorded)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", chosen)
    monkeypatch.chdir(tmp_path)
    Path("counts.csv").write_text("t,count\n1,4\n2,2\n")
    faultcurve.run("counts.csv")
    assert (seen, threads()) == ([{expected}], {3})


def test_the_last_of_overlapping_runs_restores_the_limit():
    first, second = parallel.one_blas_thread(), parallel.one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert threads() == {1}
    second.__exit__(None, None, None)
    assert threads() == {3}
