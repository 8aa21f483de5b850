"""Mozilla's status flags, such as cf_status_firefox81, which say what each release has of a bug."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from faultcurve.records import Issue
from faultcurve.versions import version_number

# As REST and XML name it, or as a table's title is spelt for matching.
_FLAG = re.compile(r"(?:cf)?_?status_?(firefox|thunderbird)_?(esr)?_?(\d{1,4})")
_FIXED = ("fixed", "verified")
# Not "disabled": nobody meets the fault in that release.
_AFFECTED = ("affected", "wontfix", "fix-optional", *_FIXED)
_MAIL_PRODUCTS = ("thunderbird", "mailnews core", "calendar", "chat core")
_WITH_OWN_NUMBERS = ("seamonkey", "nss", "nspr")  # though their bugs carry Firefox's flags


class _Flag(NamedTuple):
    application: str
    number: int
    is_esr: bool
    value: str


def is_flag(name: str) -> bool:
    return bool(_FLAG.fullmatch(name))


def with_flagged_versions(issue: Issue, fields: Mapping[str, object]) -> Issue:
    """Adds the earliest release that has the bug, and the earliest that has its fix."""
    flags = [
        _Flag(found[1], int(found[3]), bool(found[2]), str(value).lower())
        for name, value in fields.items()
        if "status" in name and value != "---" and value and (found := _FLAG.fullmatch(name))
    ]
    product = str(fields.get("product") or "").lower()
    if not flags or product in _WITH_OWN_NUMBERS:
        return issue
    is_mail = (
        product in _MAIL_PRODUCTS if product else all(f.application != "firefox" for f in flags)
    )
    application = "thunderbird" if is_mail else "firefox"
    flags = [flag for flag in flags if flag.application == application]

    affected = [flag for flag in flags if flag.value in _AFFECTED]
    # Firefox's ESR is a line of backports, which would collect a year of other releases' bugs.
    # Thunderbird long had no other releases.
    if not is_mail:
        affected = [flag for flag in affected if not flag.is_esr] or affected
    fixed = [flag for flag in flags if flag.value in _FIXED]
    fixed = [flag for flag in fixed if not flag.is_esr] or fixed
    unaffected = {flag.number for flag in flags if flag.value == "unaffected" and not flag.is_esr}

    def joined(names: tuple[str, ...], flagged: list[_Flag], cleared: set[int]) -> tuple[str, ...]:
        """The bug's own field stands where it names as early a release. Trunk names none."""
        if not flagged:
            return names
        first = min(flag.number for flag in flagged)
        majors = {name: number[0] for name in names if (number := version_number(name))}
        kept = tuple(name for name, n in majors.items() if n <= first and n not in cleared)
        return kept or (f"{application.title()} {first}",)

    return replace(
        issue,
        affected_versions=joined(tuple(issue.affected_versions), affected, unaffected),
        fixed_versions=joined(tuple(issue.fixed_versions), fixed, set()),
    )
