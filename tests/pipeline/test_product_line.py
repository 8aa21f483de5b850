"""Which tags take over the reports, and which stated versions are believed."""

import csv
import re
from datetime import UTC, datetime, timedelta

import pytest

from faultcurve.pipeline.count.product_line import ProductLine
from faultcurve.pipeline.count.stated import Statement, beliefs
from faultcurve.records import moment

START = datetime(2024, 1, 1, tzinfo=UTC)


def month(number):
    return START + timedelta(days=30 * number)


def line_of(tags, include=None):
    """The tags come a month apart."""
    dates = {tag: month(n) for n, tag in enumerate(tags.split())}
    return ProductLine.among(dates, ["widget"], include)


@pytest.mark.parametrize(
    "tags",
    [
        "v1.0.0 v2.0.0 v3.0.0 !v1.0.1 !v2.1.0 v3.0.1",
        "v1.0.0 !lint@0.4.1 !lint@5.0.0 !@widget/cli@6.0.0 !tools/v7.0.0 v1.1.0",
        "v1.0.0 !nightly-2024-05-21 !v1.1.0-nightly.3 !build-1234 !20240601 !2024.07.01 !stable",
        "v1.0.0 !v1.0.0-csp !v1.1.0-3-gabc123 !0.0.0-experimental-1a2b !v2.0.0-wip v1.1.0",
        "v1.0.0 widget@1.1.0 !create-widget@4.0.0 widget-v1.2.0",
        "swift-5.9-RELEASE !swift-5.10-DEVELOPMENT-SNAPSHOT-2023-10-01-a swift-5.9.1-RELEASE",
        "v5.2.0.RELEASE !v5.1.11.RELEASE !v5.3.0.M1 !v5.3.0-RC1 v5.3.0",
        "v1.27.1+k3s1 v1.28.0+k3s1 !v1.27.2+k3s1 v1.28.1+k3s1",
        "OpenSSL_1_1_1 OpenSSL_1_1_1a !OpenSSL_1_0_2q OpenSSL_1_1_1b",
        "0.118.0 2020.12.0 !0.118.5 2021.1.0 !2020.12.2",
        "2023.12.30 2024.03.10 2024.04.09",
        "22.04 22.10 !22.04.2 23.04",
        "2019.3 1.0.0 1.0.1 1.1.0",
        "v1.0.0 v99.0.0 v1.1.0 v1.1.1",
        "0.14.8 15.0.0 !0.14.9 15.0.1",
        "b1234 b1240",
        "v1.0.0 !v1 v1.1.0 v2.0.0 !v2",
        "!v16-init 15.0.0 !v17-init 16.0.1 !v18-init 16.0.2 17.0.1",
        "@acme/widget@1.0.0 !@acme/node@1.3.0 !@acme/node@1.4.0 !@acme/node@2.0.0",
        "v1.0.0 widget-2.0.0 !v1.0.1 !v1.1.0 widget-2.1.0",
    ],
)
def test_only_the_products_newest_release_takes_over(tags):
    """Those marked with ! must not."""
    line = line_of(tags.replace("!", ""))
    assert line.newest_in_turn() == [tag for tag in tags.split() if tag[0] != "!"]
    assert not line.rivals


@pytest.mark.parametrize(
    ("tags", "rival"),
    [
        ("v0.4.0 widget-2.0.0 v0.5.0 v0.6.0 widget-2.1.0", "widget-2.1.0"),
        ("widget-core@0.2.5 widget@0.2.0 widget@0.2.1 widget-core@0.2.9", "widget-core@0.2.9"),
    ],
)
def test_a_chart_or_library_with_the_products_name_is_named_and_never_takes_over(tags, rival):
    line = line_of(tags)
    assert line.rivals == [rival]
    assert line.newest_in_turn() == [tag for tag in tags.split() if tag[:8] != rival[:8]]


@pytest.mark.parametrize(
    ("tags", "strays"),
    [
        ("v1.0.0 v1000.0.0 v1.1.0", ["v1000.0.0"]),
        ("v1.0.0 v1.1.0 v99.0.0", ["v99.0.0"]),
        ("v1.0.0 v2.0.0 v9.0.0", []),
        ("0.14.8 15.0.0 15.0.1", []),
        ("2019.3 1.0.0 1.1.0", []),
    ],
)
def test_a_lone_tag_far_above_the_others_is_a_stray(tags, strays):
    assert line_of(tags).strays() == strays


def test_packages_that_cannot_be_told_apart_are_named_until_include_chooses():
    tags = "cli@1.0.0 core@3.0.0 cli@1.1.0"
    assert line_of(tags).rivals == ["core@3.0.0"]
    assert line_of(tags, "^core@") == ProductLine({"core@3.0.0": month(1)}, ["core"], [])
    assert line_of("b1600 b1601 gguf-v0.6.0").rivals == ["b1601"]
    renamed = "v1.0.0 " + " ".join(f"core@1.{n}.0" for n in range(1, 15))
    assert line_of(renamed).rivals == ["core@1.14.0"]


@pytest.mark.parametrize("name", ["vite", "express"])
def test_real_tags_never_lead_to_an_older_line_or_another_package(shared_data, name):
    with (shared_data / "corpus" / "tags" / f"{name}.csv").open() as file:
        dates = {tag: moment(day) for tag, day in list(csv.reader(file))[1:]}
    numbers = {
        tag: [int(part) for part in found[1].split(".")]
        for tag in dates
        if (found := re.fullmatch(r"v?(\d+\.\d+\.\d+)", tag))
    }
    newest = ProductLine.among(dates, ["p"]).newest_in_turn()
    for at in dates.values():
        if out := [numbers[tag] for tag in numbers if dates[tag] <= at]:
            assert numbers[[tag for tag in newest if dates[tag] <= at][-1]] == max(out)


LISTED = {"v1.0.0": month(0), "v1.0.2": month(2), "v2.0.0": month(4)}


@pytest.mark.parametrize(
    ("text", "reports", "at", "expected"),
    [
        ("1.0", 1, 9, "v1.0.0"),
        ("2.0.0", 1, 3, None),  # not out yet
        ("2.0.0-dev", 1, 3, "v2.0.0"),
        ("2.1.0-canary.12", 1, 5, "v2.1.0"),  # not shipped
        ("3.0.0-dev", 1, 1, None),  # 2.0.0 had yet to come
        ("9.0.0-dev", 9, 9, None),
        ("22.04", 9, 9, None),
        ("2.1.0", 9, 9, None),
        ("1.0.1", 2, 9, None),
        ("1.0.1", 3, 9, "v1.0.1"),  # a gap in the list
        ("1.77.3", 9, 9, None),
        ("0.9.5", 3, 9, "v0.9.5"),  # the list starts late
    ],
)
def test_a_statement_is_believed_if_it_was_plausible(text, reports, at, expected):
    found = beliefs([Statement(text, [month(at)] * min(reports, 3), reports)], LISTED, [])
    names = [each.name for each in found if (each.made_from or START) <= month(at)]
    assert names == ([expected] if expected else [])


def test_without_releases_the_commonest_line_is_believed():
    counts = {"1.9": 2, "2.0.0-dev": 5, "2.0.0": 4, "18.2.0": 3}
    found = beliefs([Statement(text, [START], n) for text, n in counts.items()], {}, [])
    assert [each.name for each in found] == ["1.9.0", "2.0.0", "2.0.0"]


def test_a_letter_tells_releases_of_one_number_apart():
    listed = {"3.3": month(0), "3.3a": month(1), "3.3b": month(2)}
    statements = [Statement(text, [month(3)], 1) for text in listed]
    assert [belief.name for belief in beliefs(statements, listed, [])] == list(listed)
