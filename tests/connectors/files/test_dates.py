from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultcurve.config.settings import FileLayout
from faultcurve.connectors.files.dates import DateReader
from faultcurve.errors import InputError
from tests.connectors.files.reading import utc


def read_all(*texts, **layout):
    cells = [(f"line {n}", text) for n, text in enumerate(texts, 2)]
    reader = DateReader(FileLayout(**layout), lambda: cells)
    return [reader.read(text, place) for place, text in cells]


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T18:00:00Z",
        "2024-01-31 18:00",
        "2024-01-31T10:00:00.000-0800",
        "2024-01-31 10:00:00 -0800",
        "2024-01-31 10:00 PST",
        "2024-01-31 18:00:00 UTC",
        "2024/1/31 18:00",
        "2024年1月31日 18:00",
        "31/Jan/24 6:00 PM",
        "31/Jan/24 6:00\u202fPM",
        "31/janv./24 18:00",
        "31-ene-2024 6:00 p. m.",
        "31. Januar 2024 18:00 Uhr",
        "31.01.2024 18:00:00",
        "31/01/24 18:00",
        "1/31/2024 6:00 pm",
        "January 31st, 2024 at 6:00 PM",
        "Wed, 31 Jan 2024 23:30:00 +0530",
        "Mi, 31 Jan 2024 19:00:00 +0100",
        "Wed Jan 31 18:00:00 2024 +0000",
        "Jan 31, 2024, 7:00 PM GMT+1",
        "45322.75",
        "45322,75",
        "1706724000",
        "1706724000000",
    ],
)
def test_spellings(text):
    assert read_all(text) == [utc(2024, 1, 31, 18)]


def test_midnight_and_noon():
    assert read_all("29/Nov/17 12:14 AM", "29/Nov/99 12:14 PM") == [
        utc(2017, 11, 29, 0, 14),
        utc(1999, 11, 29, 12, 14),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "soon",
        "Jan 2024",
        "2024",
        "12",
        "2024-02-30",
        "31/Jui/24",
        "2024-01-31 25:00",
        "13/13/24",
    ],
)
def test_nothing_is_filled_in_or_guessed(text):
    with pytest.raises(ValueError, match="is not a date"):
        read_all(text)


def test_a_zone_with_several_meanings_is_not_guessed():
    with pytest.raises(ValueError, match="is not a date"):
        read_all("2024-01-31 10:00 IST")


def test_a_later_date_settles_the_order_of_earlier_ones():
    assert read_all("01/02/2024", "13/02/2024")[0] == utc(2024, 2, 1)
    assert read_all("01/02/2024", "02/13/2024")[0] == utc(2024, 1, 2)
    assert read_all("01/01/2024", "02/02/2024")[1] == utc(2024, 2, 2)
    assert read_all("01.02.2024") == [utc(2024, 2, 1)]


@pytest.mark.parametrize("text", ["01/02/2024", "01/02/24", "24-01-02"])
def test_ambiguity_names_the_line_and_the_setting(text):
    with pytest.raises(InputError, match=r"line 2: .* could be .*`date_order`"):
        read_all(text)


def test_the_setting_settles_it():
    assert read_all("01/02/24", date_order="dmy") == [utc(2024, 2, 1)]
    assert read_all("01/02/24", date_order="mdy") == [utc(2024, 1, 2)]
    assert read_all("01/02/24", date_order="ymd") == [utc(2001, 2, 24)]


def test_mixed_orders_name_both_lines():
    with pytest.raises(InputError, match=r"line 3: '02/14/2024' .*'13/02/2024' \(line 2\)"):
        read_all("13/02/2024", "02/14/2024")


def test_the_time_zone_moves_only_times_that_have_none():
    texts = ("2024-01-08 00:30", "2024-07-08 00:30", "2024-01-08T00:30Z", "2024-01-08")
    assert read_all(*texts, time_zone="Europe/Berlin") == [
        utc(2024, 1, 7, 23, 30),
        utc(2024, 7, 7, 22, 30),
        utc(2024, 1, 8, 0, 30),
        utc(2024, 1, 8),
    ]


@given(
    st.datetimes(utc(1990, 1, 1).replace(tzinfo=None), utc(2060, 1, 1).replace(tzinfo=None)),
    st.sampled_from(["%d/%b/%y %I:%M %p", "%m/%d/%Y %H:%M", "%d.%m.%y %H:%M", "%B %d, %Y %H:%M"]),
)
def test_what_strftime_writes_is_read_back(moment: datetime, pattern):
    moment = moment.replace(second=0, microsecond=0, tzinfo=UTC)
    assert read_all(f"{moment:{pattern}}", f"{utc(2024, 1, 31):{pattern}}")[0] == moment
