import numpy as np
import pytest

from faultcurve.models.correction import ReleaseCounts, fit_chain


def release(version, total, rate):
    """Its expected counts over 20 weeks, each fault corrected in the week after."""
    detected = np.round(-total * np.diff(np.exp(-rate * np.arange(21))))
    return ReleaseCounts(version, detected, np.append(0, detected[:-1]))


LEVEL = ReleaseCounts("level", [2] * 20, [1] * 20)


@pytest.mark.parametrize("method", ["mle", "lse"])
def test_a_level_window_borrows_its_rate_and_spoils_no_other(method):
    chain = [release("1", 400, 0.15), LEVEL, release("3", 600, 0.12)]
    assert fit_chain(chain, method=method).intervals()["a_2"][1] == np.inf
    fit = fit_chain(chain, method=method, share_rates=True)
    first, level, last = fit.releases
    assert [each.rests_on_neighbours for each in fit.releases] == [False, True, False]
    assert "rests mostly on its neighbours." in level.reason
    assert (first.total_faults, last.total_faults) == pytest.approx((400, 600), rel=0.03)
    assert last.inherited_faults == pytest.approx(level.total_faults - 40)
    lower, upper = fit.intervals()["a_2"]
    assert 40 < lower < level.total_faults < upper < 1000


def test_quicker_neighbours_leave_a_level_window_fewer_faults():
    def total(rate):
        chain = [*(release(str(n), 500, rate) for n in range(4)), LEVEL]
        return fit_chain(chain, method="mle", share_rates=True).releases[-1].total_faults

    assert total(0.3) < total(0.12)


def test_a_chain_that_never_slows_says_where_its_totals_come_from():
    fit = fit_chain([LEVEL, LEVEL], method="mle", share_rates=True)
    assert all("usual in other projects" in each.reason for each in fit.releases)
