"""Interrupted syncs: nothing partial is stored, and the next run carries on."""

import random
import subprocess
import sys
import threading
from datetime import timedelta

import pytest

from faultcurve.errors import TrackerError
from tests.payloads import rows
from tests.trackers import DROP, EVERY_TRACKER, GitHub, Jira, Reply
from tests.trackers.mirror import Mirror

FAULTS = (
    DROP,
    Reply("<html>Down for maintenance</html>", 503),
    Reply({"message": "Slow down"}, 429, {"Retry-After": 3}),
    Reply("<html>Please sign in</html>"),
    Reply(""),
    Reply('{"issues": [{"id"'),
    Reply({"error": True, "code": 100500, "message": "Lost the database"}),
)


@pytest.fixture(params=EVERY_TRACKER)
def tracker(request):
    with request.param.simulated(60, page_cap=10) as tracker:
        yield tracker


def interrupt(mirror, pages, **request):
    mirror.tracker.fail(*[DROP] * 6, when=mirror.tracker.lists_issues, after=pages)
    with pytest.raises(TrackerError, match="resumes where it stopped"):
        mirror.sync(**request)


def test_a_failed_sync_stores_nothing_and_is_resumed(tracker):
    mirror = Mirror(tracker)
    interrupt(mirror, pages=4)
    assert (mirror.issues(), mirror.state()) == ({}, None)

    tracker.advance(days=2)
    tracker.label(2, "edited meanwhile")
    tracker.advance(days=2)
    mirror.sync()
    assert {number for number in tracker.served if number < 35} == {2}
    assert mirror.state().observed_until == tracker.now
    assert mirror.is_faithful()


def test_a_failed_update_does_not_move_the_end_of_observation(tracker):
    mirror = Mirror(tracker).sync()
    before = mirror.issues(), mirror.state()
    for number in range(1, 40):
        tracker.label(number, "edited")
    tracker.advance(days=1)
    interrupt(mirror, pages=2)
    assert (mirror.issues(), mirror.state()) == before
    assert mirror.sync().is_faithful()


def test_a_resumed_full_sync_finds_what_was_deleted_meanwhile(tracker):
    mirror = Mirror(tracker)
    interrupt(mirror, pages=3)
    tracker.delete(2)
    assert mirror.sync(full=True).issues().keys() == tracker.issues.keys()


def test_pages_read_under_a_version_s_old_name_are_not_used(tracker):
    mirror = Mirror(tracker)
    interrupt(mirror, pages=3)
    tracker.rename_version(next(iter(tracker.versions)), "renamed")
    assert mirror.sync().is_faithful()


def test_pages_of_another_query_are_not_used(tracker):
    mirror = Mirror(tracker)
    interrupt(mirror, pages=3)
    tracker.label(50, "crash")
    mirror.settings["query"] = tracker.label_query
    assert mirror.sync().issues().keys() == {50}


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("pages.jsonl", lambda content: content + b'{"id":"10031","ke'),
        ("pages.jsonl", lambda content: content[:100]),
        ("checkpoint.json", lambda content: content[:100]),
    ],
)
def test_a_torn_spool_does_no_harm(file, damage):
    with Jira.simulated(60, page_cap=10) as tracker:
        mirror = Mirror(tracker)
        interrupt(mirror, pages=3)
        path = mirror.folder / file
        path.write_bytes(damage(path.read_bytes()))
        assert mirror.sync().is_faithful()


def test_a_sync_larger_than_the_quota_finishes_over_several_runs():
    with GitHub.simulated(100, page_cap=10) as tracker:
        tracker.releases.clear()
        mirror, failures = Mirror(tracker), []
        while mirror.state() is None and len(failures) < 10:
            tracker.advance(hours=1)
            tracker.quota, tracker.quota_resets_at = 6, tracker.now + timedelta(hours=1)
            try:
                mirror.sync()
            except TrackerError as error:
                failures.append(str(error))
        # Three requests a run go on lists; four tags, ten pages and a catch-up take the rest.
        assert len(failures) == 4
        assert all("3601 s" in text and "GITHUB_TOKEN" in text for text in failures)
        assert mirror.waits == []
        tracker.quota = None
        assert mirror.is_faithful()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", EVERY_TRACKER)
def test_any_mix_of_edits_faults_and_interruptions_ends_as_one_clean_sync(kind, seed):
    chance = random.Random(seed)
    with kind.simulated(50, seed, page_cap=chance.choice([3, 8, 20])) as tracker:

        def meddle(request):
            if chance.random() < 0.3:
                change_something(tracker, chance)
            return chance.choice(FAULTS) if chance.random() < 0.12 else None

        mirror = Mirror(tracker, retries=1)
        tracker.intercept = meddle
        for _ in range(10):
            for _ in range(chance.randrange(6)):
                change_something(tracker, chance)
            tracker.advance(hours=chance.choice([0, 1, 24]))
            mirror.settings["compare_every_days"] = chance.choice([0, 7, 7])
            before = mirror.state()
            try:
                mirror.sync(full=chance.random() < 0.15)
            except TrackerError:
                assert mirror.state() == before

        # Ordinary syncs must have every edit; only deletions wait for a comparison of ids.
        tracker.intercept = lambda request: None
        mirror.settings["compare_every_days"] = 7
        clean, stored = Mirror(tracker).sync().issues(), mirror.sync().issues()
        assert clean.keys() == tracker.issues.keys()
        assert {number: stored.get(number) for number in clean} == clean
        mirror.settings["compare_every_days"] = 0
        assert mirror.sync().is_faithful()


def change_something(tracker, chance):
    tracker.advance(minutes=chance.choice([0, 1, 200]))
    number, versions = chance.choice(list(tracker.issues)), list(tracker.versions)
    name = f"{chance.randrange(5, 10**9)}.0"
    changes = (
        (5, lambda: tracker.report(chance.choice(versions))),
        (5, lambda: tracker.resolve(number, chance.choice(["fixed", "duplicate", "wontfix"]))),
        (3, lambda: tracker.reopen(number)),
        (2, lambda: tracker.label(number, name)),
        (2, lambda: tracker.delete(number)),
        (0.5, lambda: tracker.add_version(name)),
        (0.5, lambda: tracker.rename_version(chance.choice(versions), name)),
        (0.2 * (len(versions) > 1), lambda: tracker.merge_version(*versions[:2])),
    )
    weights, actions = zip(*changes, strict=True)
    chance.choices(actions, weights)[0]()


def test_a_killed_process_is_resumed(cli, tmp_path):
    reached, killed = threading.Event(), threading.Event()
    with Jira.simulated(200, page_cap=20) as tracker:

        def hold_the_sixth_page(request):
            if tracker.lists_issues(request) and len(tracker.issue_requests()) == 6:
                reached.set()
                killed.wait()
                return DROP
            return None

        tracker.intercept = hold_the_sixth_page
        assert cli("add", tracker.address).code == 0
        with subprocess.Popen([sys.executable, "-m", "faultcurve", "sync"]) as process:
            try:
                assert reached.wait(120)
            finally:
                process.kill()
                killed.set()
        assert not (tmp_path / "faultcurve.duckdb").exists()

        tracker.served.clear()
        finished = cli("sync")
        assert finished.code == 0, finished.err
        assert min(tracker.served) > 90
        assert rows(cli, "SELECT count(*), count(DISTINCT issue_key) FROM issues") == [(200, 200)]
        assert not list(tmp_path.glob("*.work/*/pages.jsonl"))
