import pytest

from faultcurve.vocabulary import Vocabulary


@pytest.mark.parametrize(
    ("status", "is_closed", "outcome"),
    [
        ("Resolved", True, None),
        ("Shipped", True, None),
        ("Done", True, "fixed"),
        ("Implemented", True, "fixed"),
        ("WON'T FIX", True, "dismissed"),
        ("Deferred", True, "dismissed"),
        ("In Progress", False, None),
        ("Reopened", False, "open"),
        ("Triaged", None, None),
    ],
)
def test_a_status_that_tells_an_outcome_tells_whether_it_is_closed(status, is_closed, outcome):
    words = Vocabulary({})
    assert (words.is_closed(status), words.status(status)) == (is_closed, outcome)
