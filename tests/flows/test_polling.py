import threading
import time
from pathlib import Path

import pytest

from faultcurve.flows import polling
from faultcurve.flows.polling import Poller
from tests.pipeline.stages import skip_stages
from tests.trackers import Bugzilla, GitHub, Jira, Reply

FILE = Path("faultcurve.toml")


@pytest.fixture(autouse=True)
def only_counts_in_an_empty_folder(cli, monkeypatch):
    skip_stages(monkeypatch, "fit", "forecast", "backtest", "verdicts", "outlook", "render")


def follow(tracker):
    FILE.write_text(f'[projects.p]\nsource = "{tracker.address}"\nretries = 0\n')


def poll():
    """The tags that a newly started poller finds due."""
    queued = []
    Poller(FILE, lambda project, tag: queued.append(tag) or True).poll()
    return queued


def test_old_tags_are_never_replayed_and_a_new_one_is_due_until_it_has_a_snapshot(cli):
    with GitHub.simulated(8) as tracker:
        follow(tracker)
        assert poll() == poll() == []
        tracker.add_release("v4.10")
        tracker.add_tag("v4.9")
        tracker.add_tag("nightly")
        tracker.add_release("v5.0", draft=True)
        tracker.tags.pop(0)  # a draft has no tag yet
        assert poll() == poll() == ["v4.9", "v4.10"]
        assert cli("release", "p", "v4.9").code == 0
        assert poll() == ["v4.10"]


def test_a_jira_version_is_due_when_released_but_not_when_planned_or_renamed():
    with Jira.simulated(8) as tracker:
        planned = tracker.versions[tracker.add_version("5.0")]
        planned["released"] = False
        follow(tracker)
        poll()
        tracker.rename_version("1", "1.0.0")
        assert poll() == []
        planned["released"] = True
        assert poll() == ["5.0"]


@pytest.mark.parametrize("is_upgraded", [False, True])
def test_a_jira_version_released_without_a_date_is_due_but_no_older_one(is_upgraded):
    with Jira.simulated(8) as tracker:
        del tracker.versions["4"]["releaseDate"]
        follow(tracker)
        poll()
        if is_upgraded:  # 0.1.0 kept a bare list, of the dated ones
            (file,) = Path().rglob("past-tags-*")
            file.write_text('[{"name": "1.0"}, {"name": "2.0"}, {"name": "3.0"}]')
        assert poll() == []
        del tracker.versions[tracker.add_version("5.0")]["releaseDate"]
        assert poll() == ["5.0"]


def test_a_first_poll_that_fails_is_not_taken_for_an_empty_past(caplog):
    with Jira.simulated(8) as tracker:
        follow(tracker)
        tracker.fail(Reply({}, 503), when=lambda request: "versions" in request.path)
        assert poll() == []
        assert "cannot look for new tags" in caplog.text
        assert poll() == poll() == []


def test_a_flood_of_tags_gives_runs_for_the_highest_only():
    with GitHub.simulated(8) as tracker:
        follow(tracker)
        poll()
        for number in range(25):
            tracker.add_tag(f"v0.{number}")
        assert poll() == poll() == [f"v0.{number}" for number in range(15, 25)]


def test_bugzilla_is_not_asked():
    with Bugzilla.simulated(8) as tracker:
        follow(tracker)
        assert (poll(), tracker.requests) == ([], [])


def test_stopping_waits_for_a_read_of_the_warehouse_and_allows_no_other(monkeypatch):
    began, reads = threading.Event(), []

    def slow_read(settings, project):
        began.set()
        time.sleep(0.3)
        reads.append(project)
        return set()

    monkeypatch.setattr(polling, "snapshot_tags", slow_read)
    with Jira.simulated(8) as tracker:
        follow(tracker)
        poll()
        poller = Poller(FILE, print)
        with poller.every(3600):
            assert began.wait(60)
        assert reads == ["p"]
        poller.poll()
        assert reads == ["p"]


def test_the_past_is_kept_under_the_name_that_the_first_release_gave_it(monkeypatch):
    monkeypatch.setattr(polling, "list_releases", lambda *arguments: [])
    FILE.write_text('[projects.p]\nsource = "http://127.0.0.1:1/owner/repo"\n')
    assert poll() == []
    (file,) = Path().rglob("past-tags-*")
    assert file.name == "past-tags-a356f507fcd07b7b.json"  # as 0.1.0 names it


def test_giving_up_on_a_tag_is_logged_once(caplog):
    with Jira.simulated(8) as tracker:
        follow(tracker)
        poll()
        tracker.add_version("5.0")
        poller = Poller(FILE, lambda project, tag: False)
        poller.poll()
        poller.poll()
    assert caplog.text.count("giving up on 5.0") == 1
    assert "faultcurve release p 5.0" in caplog.text


def test_the_past_follows_a_rename_takes_in_an_undone_tag_and_goes_with_a_removal(cli):
    with GitHub.simulated(8) as tracker:
        follow(tracker)
        poll()
        tracker.add_tag("v4.1")
        tracker.add_tag("v41")
        assert "--undo" not in cli("release", "p", "v41").err  # though it has no release
        assert cli("release", "p", "v41", "--undo").code == 0
        assert cli("rename", "p", "q").code == 0
        assert poll() == ["v4.1"]
    assert cli("remove", "q").code == 0
    assert not list(Path().rglob("past-tags-*"))
