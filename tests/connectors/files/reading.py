"""Reads made-up files as a project's source."""

from dataclasses import dataclass
from datetime import UTC, datetime

import openpyxl

from faultcurve.config.settings import FileLayout
from faultcurve.connectors.files.findings import Findings
from faultcurve.connectors.files.source import Source, source_files


@dataclass
class Read:
    issues: list
    findings: Findings

    @property
    def keys(self):
        return [issue.key for issue in self.issues]

    def told(self, kind):
        return " ".join(n.message for n in self.findings.notices() if n.kind == kind)


def read(path, tracker=None, **layout):
    findings = Findings()
    source = Source(source_files(path), FileLayout(**layout), tracker)
    issues = list(source.issues(findings))
    if informed := source.knowing(findings):
        findings = Findings()
        issues = list(informed.issues(findings))
    return Read(issues, findings)


def save(folder, content, name="bugs.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)
