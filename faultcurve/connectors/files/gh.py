"""The output of `gh issue list --json`, which is GitHub's REST payload in other spellings."""

import re
from pathlib import Path

from faultcurve.connectors.files.findings import Findings
from faultcurve.connectors.payloads import Payload
from faultcurve.errors import InputError

_NEEDED = ("number", "state", "createdAt")
_USEFUL = ("closedAt", "stateReason", "labels")
_COMMAND = (
    "`gh issue list --state all --limit 100000 --json "
    f"{','.join(_NEEDED + _USEFUL)},updatedAt,title,milestone,url`"
)
_NEVER = "0001-01-01T00:00:00Z"  # Go's zero time


def is_issue(entry: Payload) -> bool:
    if "number" in entry:
        return entry.keys().isdisjoint(("created_at", "updated_at", "closed_at"))
    return "createdAt" in entry and not entry.keys().isdisjoint(("state", "closedAt", "url"))


def as_rest(entry: Payload, path: Path, findings: Findings) -> Payload:
    payload = _respelt(entry)
    if "state" not in entry and not entry.keys().isdisjoint(("closed", "closedAt")):
        payload["state"] = "closed" if entry.get("closed", payload.get("closed_at")) else "open"
    if missing := [name for name in _NEEDED if _snake(name) not in payload]:
        raise InputError(
            f"{path} has an issue without {' or '.join(missing)}. Export it with {_COMMAND}."
        )
    if missing := [name for name in _USEFUL if name not in entry]:
        findings.note("missing_column", f"The export lacks {', '.join(missing)}. Use {_COMMAND}.")
    labels = entry.get("labels")
    return payload | {
        "id": None,  # GraphQL's, which is not the one in REST replies
        "state": str(payload["state"]).lower(),
        "state_reason": str(entry.get("stateReason") or "").lower() or None,
        "type": entry.get("issueType"),
        "labels": labels.get("nodes") if isinstance(labels, dict) else labels,
        "html_url": entry.get("url"),
        "pull_request": {} if "/pull/" in str(entry.get("url")) else None,
    }


def release_as_rest(entry: Payload) -> Payload:
    """From `gh release list`. A REST payload passes through unchanged."""
    return {key.removeprefix("is_"): value for key, value in _respelt(entry).items()}


def _respelt(entry: Payload) -> Payload:
    return {_snake(key): None if value == _NEVER else value for key, value in entry.items()}


def _snake(name: str) -> str:
    return re.sub(r"(?=[A-Z])", "_", name).lower()
