"""Stand-ins for Jira, Bugzilla and GitHub on loopback, with the real ones' caps and traps.

    with Jira(payloads) as tracker:  # or Jira.simulated(300)
        cli("run", tracker.address)

Whatever a stand-in makes up itself is simulated data.
"""

from tests.trackers.bugzilla import Bugzilla, MozillaBugzilla, RedHatBugzilla
from tests.trackers.github import GitHub
from tests.trackers.jira import Jira, JiraCloud
from tests.trackers.server import DROP, Reply, Server
from tests.trackers.tracker import read_payloads

EVERY_TRACKER = (Jira, JiraCloud, Bugzilla, GitHub)

__all__ = [
    "DROP",
    "EVERY_TRACKER",
    "Bugzilla",
    "GitHub",
    "Jira",
    "JiraCloud",
    "MozillaBugzilla",
    "RedHatBugzilla",
    "Reply",
    "Server",
    "read_payloads",
]
