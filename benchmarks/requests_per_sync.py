"""Requests that a first sync and a quiet night cost, for real histories served on loopback."""

import time

from benchmarks.data import shared_data
from tests.trackers import Bugzilla, GitHub, Jira, JiraCloud, read_payloads
from tests.trackers.mirror import Mirror

# Each stand-in keeps its tracker's usual cap on a page.
CASES = (
    (Jira, "jira/timob.jsonl.gz", 1000),
    (Jira, "jira/hadoop.jsonl.gz", 100),
    (JiraCloud, "jira/hadoop.jsonl.gz", 100),
    (Bugzilla, "bugzilla/eclipse-jdt.json.gz", 10_000),
    (GitHub, "github/neovim.jsonl.gz", 100),
)


def main() -> None:
    if (data := shared_data()) is None:
        return
    print("tracker    history      page cap  issues  first sync  per 100  quiet  id check  CPU s")
    for kind, history, cap in CASES:
        with kind(read_payloads(data / history), page_cap=cap) as tracker:
            mirror = Mirror(tracker)
            started = time.thread_time()  # the server's threads are not ours to count
            first = _requests_in_a_night(mirror)
            seconds = time.thread_time() - started
            quiet = _requests_in_a_night(mirror)
            mirror.settings["compare_every_days"] = 0
            compared = _requests_in_a_night(mirror)
            issues = len(mirror.issues())
        name = history.partition("/")[2].partition(".")[0]
        print(
            f"{kind.__name__:10} {name:12} {cap:8} {issues:7} {first:11} "
            f"{100 * first / issues:8.2f} {quiet:6} {compared:9} {seconds:6.1f}"
        )


def _requests_in_a_night(mirror: Mirror) -> int:
    mirror.tracker.advance(days=1)
    return len(mirror.sync().tracker.requests)


if __name__ == "__main__":
    main()
