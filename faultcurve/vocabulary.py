"""What trackers' words mean."""

import re
from collections.abc import Mapping
from typing import TypeVar

from faultcurve.config.settings import Outcome

_Meaning = TypeVar("_Meaning")

FAULT_TYPES = ("bug", "defect")

_RESOLUTIONS: dict[Outcome, str] = {
    "open": "unresolved, reopened",
    "fixed": """fixed, done, implemented, resolved, delivered, completed, complete,
        errata, currentrelease, nextrelease, rawhide, upstream""",
    "duplicate": "duplicate, duplicated",
    "not_a_fault": """invalid, works for me, not a problem, not a bug, not our bug, support,
        cannot reproduce, can't reproduce, information provided, feedback received,
        not eclipse, not gnome, not ximian, works as designed, as designed, by design""",
    "dismissed": """won't fix, won't do, can't fix, incomplete, inactive, expired, moved, later,
        remind, obsolete, deferred, insufficient data, eol, migrated, abandoned, auto closed,
        workaround, pending closed, declined, known error, not planned, cancelled, canceled,
        rejected""",
}

# Statuses that tell no outcome. Any other resolution above is a status too, with its outcome.
_CLOSED_STATUSES = "closed, resolved, verified, released, shipped"
_OPEN_STATUSES = """open, opened, new, to do, backlog, active, unconfirmed, confirmed, assigned,
    in progress, indeterminate, in review, patch available, blocked, on hold, need info"""

# GitHub closes as "completed" unless told otherwise, so these labels outrank the close reason.
_CLOSING_LABELS: dict[Outcome, str] = {
    "duplicate": "duplicate",
    "not_a_fault": "invalid, question, not a bug",
    "dismissed": "wontfix, stale",
}

_BUG_LABEL = re.compile(r"(?<![a-z])(bugs?|defects?)(?![a-z])", re.IGNORECASE)
_DENIED_BUG_LABEL = re.compile(
    r"(?<![a-z])(not|non|no|isn.?t)[\W_]+((a|our)[\W_]+)?(bug|defect)|bug[\W_]+bounty",
    re.IGNORECASE,
)
_LABEL_SCOPE = re.compile(r"^.*[:/]|^[a-z]-", re.IGNORECASE)  # closed:, triage/, S-


def is_named(value: str) -> bool:
    """False for what a tracker puts in a field that nobody has filled in."""
    return value.lower() not in ("", "--", "---", "unspecified")


def is_bug_label(label: str, pattern: str | None) -> bool:
    if pattern is not None:
        return bool(re.search(pattern, label, re.IGNORECASE))
    return bool(_BUG_LABEL.search(label)) and not _DENIED_BUG_LABEL.search(label)


def is_severe(severity: str) -> bool:
    return _plain(severity) in ("blocker", "critical")


class Vocabulary:
    """Outcomes by word, whatever its case, spacing and punctuation. The settings come first."""

    def __init__(self, own: Mapping[str, Outcome]) -> None:
        self._own = {_plain(word): outcome for word, outcome in own.items()}
        self._resolutions = _by_word(_RESOLUTIONS) | self._own
        self._labels = _by_word(_CLOSING_LABELS) | self._own
        self._is_closed = _by_word({True: _CLOSED_STATUSES, False: _OPEN_STATUSES})
        self._statuses = {
            w: o for w, o in _by_word(_RESOLUTIONS).items() if w not in self._is_closed
        } | self._own

    def is_own(self, word: str) -> bool:
        return _plain(word) in self._own

    def resolution(self, word: str) -> Outcome | None:
        return self._resolutions.get(_plain(word))

    def status(self, word: str) -> Outcome | None:
        return self._statuses.get(_plain(word))

    def is_closed(self, status: str) -> bool | None:
        outcome = self.status(status)
        return outcome != "open" if outcome else self._is_closed.get(_plain(status))

    def label(self, word: str) -> Outcome | None:
        return self._own.get(_plain(word)) or self._labels.get(_plain(_LABEL_SCOPE.sub("", word)))


def _plain(word: str) -> str:
    return re.sub(r"[\W_]+", "", word).casefold() or word


def _by_word(lists: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    return {_plain(word): meaning for meaning, words in lists.items() for word in words.split(",")}
