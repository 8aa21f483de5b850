"""The user's own search terms, made to combine with ours."""

import re
from urllib.parse import parse_qsl

from faultcurve.errors import InputError

Terms = dict[str, list[str]]

# Ours to set, or meaningful only to the web page that the terms were copied from.
_IGNORED = {
    *("product", "order", "limit", "offset", "last_change_time", "include_fields"),
    *("exclude_fields", "count_only", "list_id", "query_format", "columnlist", "ctype"),
}
_CONDITION = re.compile(r"([fovnj])(\d+)")


def parse_terms(query: str | None) -> Terms:
    """From the part of a search's address after the "?". Condition 1 is left free for paging."""
    if not (query and query.strip()):
        return {}
    pairs = parse_qsl(re.sub(r"^[^=]*\?", "", query.strip()))
    if not pairs:
        raise InputError(
            "For Bugzilla, the setting query holds search terms as in a search's address, "
            'such as "component=Core&severity=major".'
        )
    terms: Terms = {}
    last = 2
    for name, value in pairs:
        if condition := _CONDITION.fullmatch(name):
            number = int(condition[2]) + 2
            name, last = f"{condition[1]}{number}", max(last, number)
        if name not in _IGNORED:
            terms.setdefault(name, []).append(value)
    # "Match any" must not reach our own condition: the user's go into a group of their own.
    if joined_by := terms.pop("j_top", None):
        terms |= {"f2": ["OP"], "j2": joined_by, f"f{last + 1}": ["CP"]}
    return terms
