"""The fields that the setting `columns` names, moved to where Jira's own would be.

Texts, numbers, dates, options, version pickers and lists of them are read. Of a cascade, a version
is the child and a severity the parent.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from faultcurve.config.settings import IssueField
from faultcurve.connectors.tracker import Payload

_CUSTOM_ID = re.compile(r"(?i)(?:customfield_|cf\[)?(\d+)\]?")
_CSV_TITLE = re.compile(r"(?i)custom field \((.*)\)")
_SEPARATOR = re.compile(r"[,;|\n]")

# Jira's name for each, by the shape of its value.
_TEXTS = {
    "created": "created",
    "updated": "updated",
    "resolved": "resolutiondate",
    "status_changed": "statuscategorychangedate",
    "title": "summary",
}
_NAMED = {"type": "issuetype", "resolution": "resolution", "severity": "priority"}
_VERSIONS = {"affected_versions": "versions", "fixed_versions": "fixVersions"}


def field_ids(title: str, names: Mapping[str, str], present: Collection[str] = ()) -> list[str]:
    """By id, or by the name that people see, which several fields may share."""
    wanted = (found[1] if (found := _CSV_TITLE.fullmatch(title.strip())) else title).strip()
    if number := _CUSTOM_ID.fullmatch(wanted):
        custom = f"customfield_{number[1]}"
        return [custom] if custom in names or not names else []
    if wanted in names or wanted in present:
        return [wanted]
    return sorted(key for key, name in names.items() if name.casefold() == wanted.casefold())


def with_columns(issue: Payload, columns: Mapping[IssueField, list[str]]) -> Payload:
    """A field that is empty on an issue leaves it without that value."""
    if not isinstance(given := issue.get("fields"), dict):
        return issue
    fields, issue = dict(given), dict(issue)
    for field, ids in columns.items():
        values = [given.get(field_id) for field_id in ids]
        texts = list(_texts(values))
        first = texts[0] if texts else None
        if field in _TEXTS:
            fields[_TEXTS[field]] = first
        elif field in _NAMED:
            fields[_NAMED[field]] = first and {"name": first}
        elif field in _VERSIONS:
            fields[_VERSIONS[field]] = list(_versions(values))
        elif field == "components":
            fields["components"] = [{"name": text} for text in texts]
        elif field == "labels":
            fields["labels"] = [label for text in texts for label in _items(text)]
        elif field == "status":
            fields["status"] = (fields.get("status") or {}) | {"name": first}
        elif field == "status_category":
            category = {"key": first and ("done" if first.lower() == "done" else "new")}
            fields["status"] = (fields.get("status") or {}) | {"statusCategory": category}
        elif field == "duplicate_of":
            link = {"type": {"name": "Duplicate"}, "outwardIssue": {"key": first}}
            fields["issuelinks"] = [link]
        elif field == "body":
            issue["body"] = "\n".join(texts)
        elif field == "key":  # but not the id, by which a sync knows an issue
            issue["key"] = first or issue.get("key")
    return issue | {"fields": fields}


def _texts(value: Any) -> Iterator[str]:
    """Of a text, number, option, cascade, linked issue or rich text, or a list of them."""
    if isinstance(value, list):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, dict):
        if value.get("type") == "doc":
            yield from _texts(_rich_text(value))
        else:
            shown = (value.get(key) for key in ("name", "value", "label", "title", "key"))
            yield from _texts([next((v for v in shown if v is not None), None), value.get("child")])
    elif isinstance(value, float) and value.is_integer():
        yield str(int(value))
    elif value is not None and (text := str(value).strip()):
        yield text


def _rich_text(node: Any) -> str:
    """Atlassian's document format, with a line for each block."""
    if not isinstance(node, dict):
        return ""
    if node.get("type") == "text":
        return str(node.get("text", ""))
    return "".join(map(_rich_text, node.get("content") or ())) + "\n"


def _versions(value: Any) -> Iterator[Payload]:
    if isinstance(value, list):
        for item in value:
            yield from _versions(item)
    elif isinstance(value, dict) and "released" in value:  # a version picker's, with its date
        yield value
    elif isinstance(value, dict) and value.get("child"):  # a cascade narrows a line to a version
        yield from _versions(value["child"])
    else:
        for text in _texts(str(value) if isinstance(value, float) else value):
            items = _items(text)
            is_list = all(re.search(r"\d", item) for item in items)
            yield from ({"name": name} for name in (items if is_list else [text]))


def _items(text: str) -> list[str]:
    return list(filter(None, map(str.strip, _SEPARATOR.split(text))))
