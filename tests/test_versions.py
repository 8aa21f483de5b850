import pytest

from faultcurve.versions import identity, parts_of, resolve_tag, version_released_by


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
        ("81.0", "none", ["Firefox 81", "Firefox 810"], "Firefox 81"),
        ("FIREFOX_81_0_RELEASE", "none", ["Firefox 81"], "Firefox 81"),
        ("22.0", "none", ["22 Branch", "Sprint 22"], "22 Branch"),
        ("12", "none", ["Sprint 12"], None),
        ("v4.2.0", "none", ["4.2.0 (C6)", "4.2.1 (C6SR0)"], "4.2.0 (C6)"),
        ("v4.2.0", "none", ["4.2.0 (iOS)", "4.2.0 (Android)"], None),
        ("2.0", "none", ["Server 2.0", "Client 2.0"], None),
        ("3.1", "none", ["3.1 Heron", "3.1 Beta", "3.1 SP1"], "3.1 Heron"),
        ("2.10.3", "none", ["2.x", "2.10.x", "2.1.x"], "2.10.x"),
        ("2.4.9", "none", ["2.4.x", "2.4.0"], None),
        ("5.2.0", "none", ["v5.2.0.RELEASE", "v5.2.0.M1"], "v5.2.0.RELEASE"),
        ("\uff13\uff0e\uff19", "none", ["3.9"], "3.9"),
        ("trunk", "none", ["Trunk"], "Trunk"),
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


def test_spellings_have_one_identity():
    same = ["1.2", "v1.2.0", "Release 1.2", "widget-1.2.0", "1.2 (C6)", "1.2.0.Final", "1_2_0"]
    others = ["1.20", "1.02", "1.2.x", "1.2-rc1", "docs-1.2", "1.2.1", "1.2a"]
    assert len({identity(name, ["Widget"]) for name in same}) == 1
    assert len({identity(name, ["Widget"]) for name in ["1.2", *others]}) == 1 + len(others)


def test_only_some_names_are_releases():
    releases = ["Firefox 81", "22 Branch", "2.10.x", "3.0.0-alpha1", "2024.04", "3.0 (trunk)"]
    others = [
        "Trunk",
        "Future",
        "2.0 Backlog",
        "2014 Sprint 08",
        "1.next/2.next",
        "1.next",
        "site",
        "---",
    ]
    assert [name for name in releases + others if parts_of(name).is_numbered_release] == releases
