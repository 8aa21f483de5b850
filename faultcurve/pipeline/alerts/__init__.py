"""Alerts: each change for the worse, and each recovery, goes once to each address in `notify`.

The warehouse records what each recipient knows and what still awaits it, so one that is down
misses no change, and the others get none twice. A kill between sending and recording repeats one.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

from faultcurve.config import Project, Settings, load_settings
from faultcurve.errors import FaultcurveError, InputError
from faultcurve.pipeline.alerts.findings import Finding, Topic, failure, find
from faultcurve.pipeline.alerts.sending import Recipient, recipients_of
from faultcurve.pipeline.removal import alerts_lock
from faultcurve.report.status import read_statuses
from faultcurve.report.wording import minute
from faultcurve.warehouse import rows
from faultcurve.warehouse.draft import exclusive, open_draft
from faultcurve.warehouse.reading import read_warehouse
from faultcurve.warehouse.rows import Row

log = logging.getLogger(__name__)

Outcomes = Mapping[str, FaultcurveError | None]  # of the projects whose sources this run has tried

_MOST_WAITING = 20  # for one recipient and project; more would not fit a chat message


def send_alerts(settings: Settings, outcomes: Outcomes) -> None:
    """Never fails the run."""
    try:
        with exclusive(alerts_lock(settings), "sending alerts"):
            with suppress(InputError):  # the latest, as a project may have been renamed or removed
                settings = load_settings(settings.file)
            _send(settings, outcomes)
    except Exception as error:  # whose own words might quote an address
        cause = error if isinstance(error, FaultcurveError) else type(error).__name__
        log.warning("Alerts were not sent, or will be sent again: %s", cause)


def _send(settings: Settings, outcomes: Outcomes) -> None:
    recipients = recipients_of(settings.projects.values())
    projects = [settings.projects[name] for name in recipients]
    stored, findings = _read(settings, projects, outcomes)
    records: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in stored:
        records[row["project"], row["recipient"]].append(row)
    is_changed = False
    for name in recipients:
        for recipient in recipients[name]:
            before = records[name, recipient.key]
            record = _with_changes(before, findings.get(name, []))
            after = records[name, recipient.key] = _deliver(name, recipient, record)
            is_changed |= after != before
    if is_changed:
        _write(settings, records)


def _read(
    settings: Settings, projects: list[Project], outcomes: Outcomes
) -> tuple[list[Row], dict[str, list[Finding]]]:
    try:
        with read_warehouse(settings.warehouse) as connection:
            stored = rows.select(connection, "FROM internal.alerts ORDER BY position")
            findings = {}
            for status in read_statuses(connection, [project.name for project in projects]):
                name = status.project
                known = {_topic(row) for row in stored if row["project"] == name}
                findings[name] = find(connection, settings.projects[name], status, known, outcomes)
            return stored, findings
    except FaultcurveError:  # a warehouse that cannot be read is no reason to keep quiet
        return [], {name: [failure(error)] for name, error in outcomes.items() if error}


def _with_changes(record: list[Row], findings: list[Finding]) -> list[Row]:
    is_trouble = {_topic(row): row["is_trouble"] for row in record}
    return record + [
        asdict(finding) | {"noticed_at": datetime.now(UTC), "is_sent": False}
        for finding in findings
        if finding.is_trouble != is_trouble.get((finding.topic, finding.version), False)
    ]


def _deliver(project: str, recipient: Recipient, record: list[Row]) -> list[Row]:
    """One message has all that awaits. Returns what must still be remembered."""
    waiting = [row for row in record if not row["is_sent"]]
    if not waiting:
        return record
    latest = list({_topic(row): row for row in record}.values())
    shown = waiting if len(waiting) <= _MOST_WAITING else [r for r in latest if not r["is_sent"]]
    title = f"{project}: {'; '.join(row['title'] for row in shown)}"
    body = "\n\n".join(_paragraph(project, row) for row in shown)
    if recipient.send(title, body, is_trouble=any(r["is_trouble"] for r in latest if r in shown)):
        log.info("Sent to %s: %s.", recipient.name, title)
        return [row | {"is_sent": True} for row in latest if row["is_trouble"]]
    log.warning("Could not send to %s, so the next run tries again: %s.", recipient.name, title)
    return [row for row in record if row["is_sent"]] + shown


def _paragraph(project: str, row: Row) -> str:
    """Some services show no title, so the body says it all."""
    is_late = datetime.now(UTC) - row["noticed_at"] > timedelta(hours=1)
    when = f" (Noticed {minute(row['noticed_at'])}.)" if is_late else ""
    return f"{project}: {row['title']}. {row['reason']}{when}"


def _write(settings: Settings, records: Mapping[tuple[str, str], list[Row]]) -> None:
    every = [
        row | {"project": project, "recipient": key, "position": position}
        for (project, key), record in records.items()
        for position, row in enumerate(record)
    ]
    with open_draft(settings.warehouse, alone=True) as draft:
        draft.connection.execute("DELETE FROM internal.alerts")
        rows.insert(draft.connection, "internal.alerts", every)
        draft.publish()


def _topic(row: Row) -> Topic:
    return row["topic"], row["version"]
