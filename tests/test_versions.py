import pytest

from faultcurve.versions import resolve_tag, version_released_by


@pytest.mark.parametrize(
    ("tag", "group", "versions", "expected"),
    [
        ("v1.2.0", "none", ["1.2.0", "1.20"], "1.2.0"),
        ("release-1.2.0", "none", ["1.2"], "1.2"),
        ("rel/release-1.2.0", "none", ["1.2", "1.2.0"], "1.2.0"),
        ("Widget-1.2.0", "none", ["1.2.0"], "1.2.0"),
        ("1.2.0", "none", ["v1.2.0"], "v1.2.0"),
        ("v1.2.0-rc1", "none", ["1.2.0"], "1.2.0"),
        ("v1.2.7", "minor", ["1.2"], "1.2"),
        ("release-1.2.0", "none", ["Release 1.2.0"], "Release 1.2.0"),
        ("v1.2.3", "none", ["1.2"], None),
        ("v1.2.0-rc1", "none", ["1.2.0", "1.2.0-rc1"], "1.2.0-rc1"),
        ("docs-1.2.0", "none", ["1.2.0"], None),
    ],
)
def test_a_tag_stands_for_a_version(tag, group, versions, expected):
    assert resolve_tag(tag, versions, ["widget"], group) == expected


@pytest.mark.parametrize(
    ("tag", "known", "added"),
    [
        ("v1.3.0", "1.2.0", "1.3.0"),
        ("v1.3.0", "v1.2.0", "v1.3.0"),
        ("widget-1.3.0", "1.2.0", "1.3.0"),
        ("core-1.3", "core-1.2", "core-1.3"),
        ("docs-1.3.0", "1.2.0", None),
        ("v1.3.0-rc1", "1.2.0", None),
        ("v1.2.0-rc1", "1.2.0", None),
        ("nightly", "1.2.0", None),
    ],
)
def test_an_unknown_tag_adds_a_version_spelt_like_the_others(tag, known, added):
    assert version_released_by(tag, [known], "widget") == added
