"""Fits of real data, against the papers and against pysrat 0.2.7."""

import csv
from importlib.resources import files

import numpy as np
import pytest
from scipy.stats import poisson

from faultcurve.models import fit

NO_GROWTH = {
    "lyu_data3", "lyu_data9", "lyu_j4", "musa_ss2", "musa_sys1", "musa_sys2", "musa_sys5",
    "tomcat5_tester",
}  # fmt: skip


def read(path):
    t, counts = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    return counts, t


@pytest.fixture(scope="module")
def classic(shared_data):
    """Each row of the table of likelihoods, with our fit."""
    folder = shared_data / "counts"
    sets = {path.stem: read(path) for path in folder.glob("classic/*.csv")}
    with (folder / "classic-loglik.csv").open() as table:
        return [(row, fit(*sets[row["dataset"]], row["model"])) for row in csv.DictReader(table)]


@pytest.mark.parametrize(
    ("number", "paper_mse", "least_known_sse"),
    [(1, 4.336, 96.29), (2, 4.081, 91.20), (3, 4.024, 92.41), (4, 4.051, 96.29), (5, 4.077, 89.37)],
)
def test_gnome_reaches_the_least_known_sse(number, paper_mse, least_known_sse):
    gnome = read(files("faultcurve") / "demo" / "data" / "gnome-2.0.csv")
    found = fit(*gnome, f"usage-{number}", "lse")
    assert found.sse <= least_known_sse < 24 * paper_mse


def test_tohma(shared_data):
    found = fit(*read(shared_data / "counts" / "classic" / "tohma.csv"))
    assert found.params == pytest.approx({"a": 497.29, "b": 0.030796}, rel=2e-5)
    assert found.loglik == pytest.approx(-359.8777, abs=1e-4)


def test_never_below_pysrat(classic):
    assert len(classic) == 495
    assert [row for row, ours in classic if ours.loglik < float(row["pysrat_loglik"]) - 0.01] == []


def test_reaches_the_best_known(classic):
    known = [(row, ours) for row, ours in classic if row["best_known_loglik"]]
    assert [row for row, ours in known if ours.loglik < float(row["best_known_loglik"]) - 0.1] == []


def test_each_likelihood_follows_from_the_mean(classic):
    for row, ours in classic:
        expected = np.diff(ours.mean([0, *ours.t]))
        assert poisson.logpmf(ours.counts, expected).sum() == pytest.approx(ours.loglik), row


def test_exactly_eight_sets_have_no_goel_okumoto_total(classic):
    statuses = {
        row["dataset"]: ours.status for row, ours in classic if ours.model == "goel-okumoto"
    }
    assert statuses == dict.fromkeys(statuses, "ok") | dict.fromkeys(NO_GROWTH, "unbounded")
