"""Mozilla's status flags, on made-up bugs."""

import json

import pytest

from tests.connectors.files.reading import read, save
from tests.trackers import Bugzilla, MozillaBugzilla
from tests.trackers.mirror import Mirror


def as_reply(fields):
    return json.dumps({"bugs": [{"id": 1, "creation_time": "2020-09-01T00:00:00Z"} | fields]})


def as_table(fields):
    titles = ",".join(name.replace("cf_status_", "status-") for name in fields)
    return f"Bug ID,Opened,{titles}\n1,2020-09-01,{','.join(fields.values())}\n"


def as_xml(fields):
    fields = {"bug_id": 1, "creation_ts": "2020-09-01 00:00:00 +0000"} | fields
    elements = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<bugzilla><bug>{elements}</bug></bugzilla>"


@pytest.mark.parametrize("saved", [as_reply, as_table, as_xml])
@pytest.mark.parametrize(
    ("product", "version", "flags", "affected", "fixed"),
    [
        ("Core", "Trunk", "firefox100=fixed firefox99=wontfix firefox98=unaffected", 99, 100),
        ("Firefox", "unspecified", "firefox81=verified firefox82=fixed", 81, 81),
        ("Firefox", "Trunk", "firefox79=? firefox80=disabled firefox81=fix-optional", 81, None),
        ("Firefox", "Trunk", "firefox80=--- firefox81=unaffected", "Trunk", None),
        ("Firefox", "Trunk", "firefox_esr78=fixed firefox81=affected firefox82=fixed", 81, 82),
        ("Firefox", "Trunk", "firefox_esr78=affected firefox81=unaffected", 78, None),
        ("Firefox", "22 Branch", "firefox23=affected", "22 Branch", None),
        ("Firefox", "22 Branch", "firefox22=unaffected firefox23=affected", 23, None),
        ("Firefox", "Firefox 83", "firefox81=affected", 81, None),
        ("Core", "Trunk", "thunderbird_esr78=affected", "Trunk", None),
        ("NSS", "3.55", "firefox81=affected", "3.55", None),
        (
            "Thunderbird",
            "Trunk",
            "firefox70=affected thunderbird_esr78=wontfix thunderbird_81=fixed",
            "Thunderbird 78",
            "Thunderbird 81",
        ),
    ],
)
def test_the_earliest_release_with_the_bug(
    tmp_path, saved, product, version, flags, affected, fixed
):
    fields = dict(f"cf_status_{flag}".split("=") for flag in flags.split())
    (issue,) = read(save(tmp_path, saved({"product": product, "version": version} | fields))).issues
    for found, expected in ((issue.affected_versions, affected), (issue.fixed_versions, fixed)):
        name = f"Firefox {expected}" if isinstance(expected, int) else expected
        assert found == ((name,) if name else ())


def test_flags_are_synced():
    with MozillaBugzilla() as tracker:
        tracker.flag(tracker.report(), firefox81="affected")
        mirror = Mirror(tracker).sync()
        assert mirror.issues()[1]["affected_versions"] == ["Firefox 81"]
        tracker.advance(days=1)
        tracker.flag(1, firefox80="wontfix")
        assert mirror.sync().issues()[1]["affected_versions"] == ["Firefox 80"]


@pytest.mark.parametrize(("kind", "read_again"), [(MozillaBugzilla, 6), (Bugzilla, 0)])
def test_only_a_site_with_flags_is_read_again_after_an_upgrade(kind, read_again):
    with kind.simulated(6) as tracker:
        mirror = Mirror(tracker).sync().as_format_1().sync()
        assert len(tracker.served) == read_again
        mirror.sync()
        assert tracker.served == []
