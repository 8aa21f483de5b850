"""What trackers' words mean: resolutions, statuses, types, severities and labels.

Words are compared without regard to case, spacing, punctuation and emoji.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self, TypeVar

from faultcurve.config.settings import Outcome
from faultcurve.translations import SPANISH_BUG, holds_translation, in_english, is_spanish

_Meaning = TypeVar("_Meaning")

# These mean the same as a resolution, a status or a label.
_ANYWHERE: dict[Outcome, str] = {
    "duplicate": "duplicate, duplicated, dup, dupe",
    "not_a_fault": """invalid, not valid, support, support request, support redirect, spam,
        off topic, user error, not an error, unable to repro,
        not a bug, not bug, no bug, non bug, not a defect, not a problem, not an issue, non issue,
        not our bug, false alarm, works for me, cannot reproduce, can't reproduce,
        could not reproduce, couldn't reproduce, unable to reproduce, not reproducible,
        not reproducable, non reproducible, unreproducible, irreproducible, not reproduced,
        not repro, no repro, cannot repro, can't repro, cannot replicate, can't replicate,
        unable to replicate, by design, as designed, works as designed, working as designed,
        functions as designed, as intended, works as intended, working as intended,
        works as expected, working as expected, expected behavior, expected behaviour,
        intended, intended behavior, intended behaviour""",
    "dismissed": """won't fix, will not fix, won't do, will not do, won't implement, can't fix,
        cannot fix, not planned, out of scope, not on roadmap, declined, rejected, cancelled,
        canceled, withdrawn, abandoned, obsolete, expired, auto closed, inactive, inactivity,
        no response""",
}
# A bare label such as `workaround` or `moved` is as often found on a fault that was fixed.
_RESOLUTIONS_AND_STATUSES: dict[Outcome, str] = {
    "open": "unresolved, reopened",
    "fixed": """fixed, done, implemented, resolved, delivered, completed, complete, errata,
        done errata, currentrelease, nextrelease, rawhide, fix released, fix committed""",
    "not_a_fault": "information provided, feedback received, not eclipse, not gnome, not ximian",
    "dismissed": """incomplete, moved, later, remind, deferred, insufficient data, eol, migrated,
        workaround, pending closed, known error, removed""",
}
# As a status, a word of the next two lists is a stage of work that is still open.
_RESOLUTIONS_ONLY: dict[Outcome, str] = {
    "open": "open",
    "fixed": """solved, verified, work finished, acceptance tests pass, corrected, patched, merged,
        code fix, released, deployed, shipped""",
    "not_a_fault": """answered, feature, feature request, upstream, downstream, external,
        third party, plugin, not applicable, no change required, no longer reproducible,
        configuration error, misconfiguration""",
    "dismissed": """needs more info, needs more information, needs info, need info,
        waiting for info, unmaintained, outdated, out of date, timed out, timeout,
        won't backport, patch welcome, patches welcome, not fixable, suspended, copied to backlog,
        removed from the backlog, cut, postponed, superseded, overtaken by events""",
}
_RESOLUTIONS_AND_LABELS: dict[Outcome, str] = {
    "not_a_fault": "question, usage question",
    "dismissed": "stale, staleness, rotten, no activity, no issue activity, no recent activity",
}
# Kubernetes' label for what cannot or will not be resolved.
_LABELS_ONLY: dict[Outcome, str] = {"dismissed": "unresolved"}

# Statuses that tell no outcome.
_CLOSED_STATUSES = "closed, resolved, verified, released, shipped, pending closed"
_OPEN_STATUSES = """open, opened, new, to do, backlog, active, unconfirmed, confirmed, assigned,
    in progress, indeterminate, in review, patch available, blocked, on hold, need info,
    acknowledged, feedback, needs feedback, waiting for customer, proposed, doing, triage,
    needs triage, investigating, selected for development, in development"""
# What may stand around an outcome's word: "Closed as duplicate", "Stale issue", "Fixed in 2.1".
_FRAMED = re.compile(
    r"(?:closed |resolved )?(?:as |for |due to |is )?"
    r"(?P<word>.*?)(?: issue| bug| ticket| report|(?<=fixed) (?:in|by|and|upstream)\b.*)?"
)

_WISHES = """enhancement, enhancements, enhancement request, feature, new feature, feature request,
    future feature, improvement, wish, wishlist, rfe, suggestion, proposal, idea"""
_OTHER_WORK = """documentation, docs, doc, task, chore, discussion, refactor, refactoring, cleanup,
    maintenance, dependencies, epic, story, meta, rfc, tracking issue"""

# A label's prefix says what kind of word follows.
_RESOLUTION_SCOPES = "resolution|resolved|closed as|closed|close|reason|r"
_SEVERITY_SCOPES = "severity|sev"
_PRIORITY_SCOPES = "priority|prio|pri|impact|urgency|p"
_COMPONENT_SCOPES = "components?|comp|area|module|subsystem|package|pkg|scope|topic|a"
_OTHER_SCOPES = "status|state|triage|lifecycle|process|type|kind|category|issue"
_SUBJECT_SCOPES = "platform|os|browser|lang|language|team|sig|product|feature|plugin|widget|rule"
_WANTING_SCOPES = "needs?|has|not?|never"
_KNOWN_SCOPES = (
    f"{_RESOLUTION_SCOPES}|{_SEVERITY_SCOPES}|{_PRIORITY_SCOPES}|{_COMPONENT_SCOPES}|"
    f"{_OTHER_SCOPES}"
)
# [Status] Duplicate; 2.status: stale; area/ui/menus; R-duplicate; Resolution-Duplicate
_SCOPED = re.compile(
    rf"""(?:\d+\.\s*)?(?:
        (?P<spelt>(?:{_KNOWN_SCOPES.replace(" ", "[ _-]")})(?<=\w\w))[\s_:/=.\]-]+
        | (?P<marked>[^:/\]]+)[:/\]]+
        | (?P<letter>[a-z])-
    )(?P<word>.*\w.*)""",
    re.IGNORECASE | re.VERBOSE,
)
_EMOJI = re.compile(r"(?<!\w):[\w+-]+:|:[\w+-]+:(?!\w)|\d\ufe0f?\u20e3|\u2139")
_MARGINS = re.compile(r"^[\W_]+|[^\w+#)]+$")

_BUG = re.compile(r"(?<![a-z])(sub)?(bug|defect)s?(?![a-z])")
_DENIED_BUG = re.compile(
    r"\b(not|non|no|(is|was)n ?t) ((a|our) )?(bug|defect)|\bbug (bounty|reporter|tracker)"
)
_BUG_EMOJI = re.compile(rf"(?i)(({_OTHER_SCOPES})\W+)?[🐛🐞]\W*")
_FAULT_SIGN = re.compile(
    r"\b(crash|panic|ice\b|segfault|regress|wrong|incorrect|unsound|miscompil|error|exception|"
    r"fail|fault|broken|hang\b|freez|deadlock|leak|corrupt|problem|glitch|vulnerab)"
)
_SEVERE = re.compile(
    r"(?<!\bnon )(?<!\bnot )(?<!\bnot a )\b(blocker|blocking|critical|show ?stopper|highest|urgent|"
    r"immediate|emergency|grave|fatal|catastrophic|p(ri)? ?0|(s|sev|severity) ?[01])\b"
    r"|^(block|crash)$"  # the top of Mantis's scale
)
# The lower levels of the scales whose top `_SEVERE` knows. P1 and High are the top of some others.
_BELOW_SEVERE = re.compile(
    r"\b(major|normal|minor|trivial|medium|lowest|(s|sev|severity) ?[2-5])\b"
)
# Labels that are a severity with no prefix to say so: P1, "S2: major", "high priority", blocker.
_BARE_SEVERITY = re.compile(
    r"(p|pri|sev) ?\d\b.*|s[0-4]( (blocker|critical|major|high|medium|minor|low|trivial))?|"
    r"(release )?blocker|release blocking|critical|show ?stopper|urgent|"
    r"(?P<bug>bug )?(?P<level>critical|urgent|blocker|highest|high|medium|low|lowest)"
    r"(?(bug)| (priority|severity|bug))"
)


def is_named(value: str) -> bool:
    """False for what a tracker puts in a field that nobody has filled in."""
    return value.lower() not in ("", "--", "---", "unspecified")


def is_bug_type(name: str) -> bool:
    """Bug, Defect, Bug sub-task, Story Defect."""
    words = _spaced(name)
    return bool(_BUG.search(words)) and not _DENIED_BUG.search(words)


def bug_types(types: Collection[str], statuses: Iterable[str]) -> list[str]:
    """Those of a project's types that are bugs. Error is one only among Spanish words."""
    speaks_spanish = any(map(is_spanish, [*types, *statuses]))
    return [
        name
        for name in types
        if is_bug_type(in_english(name)) or (speaks_spanish and plain(name) == SPANISH_BUG)
    ]


def is_bug_label(label: str, pattern: str | None) -> bool:
    if pattern is not None:
        return bool(re.search(pattern, label, re.IGNORECASE))
    return is_bug_type(label) or bool(_BUG_EMOJI.fullmatch(label))


def suggests_a_fault(name: str) -> bool:
    """Of a type or a label that may mean a bug without saying so: Regression, Produktionsfehler."""
    return bool(_FAULT_SIGN.search(_spaced(name))) or holds_translation(name, "bug")


def is_wish(word: str) -> bool:
    """Of a type or a severity."""
    return plain(word) in _listed(_WISHES)


def is_severe(severity: str) -> bool:
    return bool(_SEVERE.search(_spaced(in_english(severity))))


def is_below_severe(severity: str) -> bool:
    """Whether it is of a scale on which a severe fault would be recognised."""
    return bool(_BELOW_SEVERE.search(_spaced(severity)))


@dataclass(frozen=True)
class Label:
    """A label without its emoji, parted into its prefix, if any, and the rest."""

    text: str
    scope: str
    word: str

    @classmethod
    def parse(cls, label: str) -> Self:
        text = _MARGINS.sub("", _EMOJI.sub(" ", label))
        if not (match := _SCOPED.fullmatch(text)):
            return cls(text, "", text)
        scope = match["spelt"] or match["marked"] or match["letter"]
        return cls(text, _spaced(scope), _MARGINS.sub("", match["word"]))

    def has_scope(self, *scopes: str) -> bool:
        return bool(re.fullmatch("|".join(scopes), self.scope))

    @cached_property
    def kind(self) -> str:
        """The word by which it may say what the issue is. `area/support` has none."""
        if self.has_scope(_COMPONENT_SCOPES, _SUBJECT_SCOPES, _WANTING_SCOPES):
            return ""
        return _spaced(re.split("[:/]", self.word)[-1])

    @property
    def component(self) -> str | None:
        return self.word if self.has_scope(_COMPONENT_SCOPES) else None

    @property
    def severity(self) -> str | None:
        """A priority stands for one, as on Jira."""
        if self.has_scope(_SEVERITY_SCOPES, "s") and self.word.isdigit():
            return f"S{self.word}"
        if self.has_scope(_SEVERITY_SCOPES, _PRIORITY_SCOPES):
            return f"P{self.word}" if self.word.isdigit() else self.word
        for text in (self.text, self.word) if self.kind else ():
            if match := _BARE_SEVERITY.fullmatch(_spaced(text)):
                return match["level"] or text
        return None

    @property
    def is_priority(self) -> bool:
        return self.has_scope(_PRIORITY_SCOPES)

    @property
    def is_wish(self) -> bool:
        return is_wish(self.kind)

    @property
    def is_other_work(self) -> bool:
        return plain(self.kind) in _listed(_OTHER_WORK)

    @property
    def suggests_a_fault(self) -> bool:
        return bool(self.kind) and suggests_a_fault(self.text)


class Vocabulary:
    """Outcomes by word. The settings come first."""

    def __init__(self, own: Mapping[str, Outcome]) -> None:
        self._own = {plain(word): outcome for word, outcome in own.items()}
        shared = _by_word(_ANYWHERE) | _by_word(_RESOLUTIONS_AND_STATUSES)
        self._resolutions = shared | _by_word(_RESOLUTIONS_ONLY) | _by_word(_RESOLUTIONS_AND_LABELS)
        self._labels = (
            _by_word(_ANYWHERE) | _by_word(_RESOLUTIONS_AND_LABELS) | _by_word(_LABELS_ONLY)
        )
        self._is_closed = _by_word({True: _CLOSED_STATUSES, False: _OPEN_STATUSES})
        self._statuses = {w: o for w, o in shared.items() if w not in self._is_closed}

    def _mapped(self, word: str) -> Outcome | None:
        return self._own.get(plain(word))

    def is_own(self, word: str) -> bool:
        return plain(word) in self._own

    def resolution(self, word: str) -> Outcome | None:
        return self._mapped(word) or _look_up(self._resolutions, word)

    def status(self, word: str) -> Outcome | None:
        return self._mapped(word) or _look_up(self._statuses, word)

    def is_closed(self, status: str) -> bool | None:
        outcome = self.status(status)
        return outcome != "open" if outcome else _look_up(self._is_closed, status)

    def own_label(self, text: str) -> Outcome | None:
        label = Label.parse(text)
        return self._mapped(text) or self._mapped(label.text) or self._mapped(label.kind)

    def label(self, text: str) -> Outcome | None:
        """Of a closed issue that has it."""
        label = Label.parse(text)
        outcome = self.own_label(text) or _in_frame(self._labels, label.kind)
        if outcome is None and label.has_scope(_RESOLUTION_SCOPES):
            outcome = _in_frame(self._resolutions, label.kind)
            return None if outcome == "open" else outcome
        return outcome


def plain(word: str) -> str:
    return re.sub(r"[\W_]+", "", word).casefold() or word


def _look_up(meanings: Mapping[str, _Meaning], word: str) -> _Meaning | None:
    found = _in_frame(meanings, word)
    return meanings.get(plain(in_english(word))) if found is None else found


def _in_frame(meanings: Mapping[str, _Meaning], word: str) -> _Meaning | None:
    """The meaning of the whole, or else of the word within it."""
    framed = _FRAMED.fullmatch(_spaced(word))
    return meanings.get(plain(word), meanings.get(plain(framed["word"])) if framed else None)


def _spaced(word: str) -> str:
    return re.sub(r"[\W_]+", " ", word).strip().casefold()


def _by_word(lists: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    return {word: meaning for meaning, words in lists.items() for word in _listed(words)}


@cache
def _listed(words: str) -> frozenset[str]:
    return frozenset(map(plain, words.split(",")))
