"""What the stand-ins share: issues that can be reported, edited, hidden and deleted."""

import gzip
import json
import random
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache

from tests.trackers.server import Server

parse_time = cache(datetime.fromisoformat)


def read_payloads(path):
    """A saved history: JSON Lines, or a Bugzilla search reply, compressed."""
    with gzip.open(path, "rt") as file:
        return list(map(json.loads, file)) if ".jsonl" in path.name else json.load(file)["bugs"]


class Tracker(Server):
    """`issues` maps each number to its REST payload. Edits happen at `now`, the server's time."""

    default_cap = 100
    token_variable = None
    label_query = None  # the setting `query` that selects the issues labelled "crash"

    def __init__(self, issues=(), *, page_cap=None, token=None, private=False, **server):
        super().__init__(**server)
        self.issues = {self.number(issue): issue for issue in issues}
        self.page_cap = page_cap or self.default_cap
        self.token = token
        self.private = private  # shows nothing without the token
        self.hidden = set()
        self.served = []  # the numbers of the issues sent with all their fields
        self.versions = {}
        self._last_number = max(self.issues, default=0)

    @classmethod
    def simulated(cls, count, seed=0, **options):
        """That many issues over about two years from 2022, and four versions."""
        tracker = cls(now=datetime(2022, 1, 3, tzinfo=UTC), **options)
        chance = random.Random(seed)
        for index in range(count):
            if index * 4 // count == len(tracker.versions):
                version = tracker.add_version(f"{len(tracker.versions) + 1}.0")
            tracker.advance(seconds=chance.randrange(1, 4 * 365 * 86400 // count))
            number = tracker.report(version)
            earlier = max(1, number - chance.randrange(10))
            if chance.random() < 0.8:
                tracker.resolve(earlier, chance.choice(["fixed"] * 4 + ["duplicate", "wontfix"]))
            elif chance.random() < 0.3:
                tracker.reopen(earlier)
        tracker.advance(days=1)
        return tracker

    def report(self, version=None):
        self._last_number += 1
        self.issues[self._last_number] = self.new_issue(self._last_number, version)
        return self._last_number

    def delete(self, *numbers):
        for number in numbers:
            del self.issues[number]

    @contextmanager
    def silent(self):
        """Holds its lists of issues back. Gives the event of its being asked for one."""
        asked, may_answer = threading.Event(), threading.Event()

        def hold(request):
            if self.lists_issues(request):
                asked.set()
                may_answer.wait()

        self.intercept = hold
        try:
            yield asked
        finally:
            may_answer.set()

    def visible(self):
        return [issue for number, issue in self.issues.items() if number not in self.hidden]

    def stamp(self):
        return f"{self.now:%Y-%m-%dT%H:%M:%SZ}"

    def issue_requests(self):
        return [request for request in self.requests if self.lists_issues(request)]
