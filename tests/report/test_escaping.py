import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultcurve.report.escaping import as_markdown, is_web_address
from tests.payloads import jira
from tests.report.pages import (
    HOSTILE,
    day,
    hostile_history,
    overview,
    page,
    ran,
    rendered,
    table_rows,
    words,
)


def test_tracker_text_stays_text_everywhere(cli):
    controls = jira(9001, day(30), versions=["<a>\u202e\x1b[2J&"])
    replaced = "<a>\ufffd\ufffd[2J&"
    ending = ran(cli, [*hostile_history(), controls], 'description = "1. # @someone <b>"').out

    assert not re.search('<(script|img)|href="[^#d]', page())
    assert all(name in overview() for name in (*HOSTILE, replaced))
    assert f'The resolution "{HOSTILE[0]}" is unknown' in words()
    assert "<code>outcomes</code>" in page()

    summary = rendered(cli("report", "--markdown").out)
    assert {row[0] for row in table_rows(summary)} == {*HOSTILE, replaced, "Whole project"}
    assert not re.search(r"<(a|b|em|img|ol|script)\b|@someone", summary)
    assert "<code>outcomes</code>" in summary

    for out in (ending, cli("status").out):
        assert "\x1b" not in out
        assert r"<a>\u202e\x1b[2J&" in out
        assert all("".join(name.split()) in "".join(out.split()) for name in HOSTILE)


@given(st.text("a1.)-+=#>!()[]*_`~\\<&;:|$ ", min_size=1).filter(str.strip))
def test_markdown_shows_any_text_as_it_is(text):
    html = rendered(as_markdown(text))
    assert re.findall("<[^>]*>", html) == ["<p>", "</p>"]
    assert words(html) == " ".join(text.split())


@pytest.mark.parametrize(
    "address", [None, "javascript:alert(1)//https://a", "data:text/html,", "//a", 'https://a"b']
)
def test_only_web_addresses_become_links(address):
    assert not is_web_address(address)
