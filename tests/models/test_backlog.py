import numpy as np
import pytest

from faultcurve.models.backlog import Backlog, WithBacklog
from faultcurve.models.growth import given_curve


def test_the_backlog_drains_as_a_queue_does():
    """With detections a·b·exp(-bt), dq/dt = detections - rate·q has a closed solution."""
    a, b, t = 100, 0.1, np.arange(11.0)
    # 20 are always open, and each interval closes three: with the half, 30.5 in 200.5.
    backlog = Backlog(t, 2.0 * (t > 0), 1.0 * (t > 0), np.full(11, 20.0))
    rate, ahead = 30.5 / 200.5, np.array([0.5, 7, 30])
    unfound = a * np.exp(-b * (10 + ahead))
    arrived = a * np.exp(-1) * b / (rate - b) * (np.exp(-b * ahead) - np.exp(-rate * ahead))
    waiting = 20 * np.exp(-rate * ahead) + arrived
    curve = WithBacklog(given_curve("goel-okumoto", {"a": a, "b": b}), backlog)
    assert curve.remaining(10 + ahead) == pytest.approx(unfound + waiting, rel=2e-3)
    closed = 20 + a * np.exp(-1) - unfound - waiting
    assert curve.corrected(10 + ahead) == pytest.approx(20 + closed * 2 / 3, rel=2e-3)
    assert curve.corrected(np.array([4.0])) == 8
