"""Syncing a project whose source is a file or a folder of files.

Issues of several files are matched by id, then by key, and with neither by creation time and title.
Two with one id both count, with a warning, if they were created over two days apart, or have other
titles and times that no zone explains.
"""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from faultcurve.config.settings import FileLayout, Outcome, Project, Settings
from faultcurve.connectors.files.findings import Context, Findings
from faultcurve.connectors.files.known_lines import KnownLines, LinesRead
from faultcurve.connectors.files.source import Source, source_files
from faultcurve.connectors.tracker import VersionHints, conventions_of
from faultcurve.decoding import readable
from faultcurve.errors import InputError
from faultcurve.pipeline.cache import Inputs
from faultcurve.pipeline.job import Job
from faultcurve.progress import Task
from faultcurve.records import Notice
from faultcurve.vocabulary import Vocabulary
from faultcurve.warehouse import loading
from faultcurve.warehouse.draft import scratch_folder, work_folder
from faultcurve.warehouse.schema import views

_BATCH = 500
_REPOSITORIES_SHOWN = 5
_MOST_PARTS = 8  # each is a process of about 100 MB
# At a steady pace, one gap is longer than the six before it together 1 time in 64.
_PACE_REPORTS = 6
_LEAST_GAP = timedelta(weeks=3)  # longer than a holiday


def sync_file(job: Job) -> None:
    project, connection = job.project, job.connection
    path = project.path(project.source)
    hints = VersionHints(project.name, project.version_heading)
    context = Context(hints, Vocabulary(project.outcomes))
    source = Source(
        source_files(path, _not_issues(job.settings, project, path)),
        project,
        project.tracker,
        context,
    )
    state = loading.source_state(connection, project.name)
    # A first load has nothing to compare the files with, so it need not wait for their digests.
    with ThreadPoolExecutor(1) as background:
        inputs = background.submit(_inputs, source, path.resolve().name, project.outcomes)
        current = job.cache.renew("source", inputs.result()) if state else set()
        current = set() if job.request.full else current
        if state and "files" in current:
            state = replace(state, synced_at=datetime.now(UTC))
            loading.save_source_state(connection, project.name, state)
            return
        known = job.cache.stored("source", "lines") if "lines" in current else b""
        findings, lines = _load(job, source, known)
    if not state:
        job.cache.renew("source", inputs.result())
    job.cache.store("source", "lines", lines.index if lines else b"")

    stored, last_event, latest_reports = connection.execute(
        f"""SELECT count(*), max(greatest(created_at, resolved_at)),
            max(created_at, {_PACE_REPORTS + 1}) {loading.PRESENT}""",
        {"project": project.name},
    ).fetchall()[0]
    if not stored and not findings.counts:
        raise InputError(f"{path} holds no issues. Check the search, and export it again.")
    state = loading.SourceState(
        kind=findings.kind,
        address=path.resolve().name,
        fingerprint="",
        observed_until=last_event and _end_of_observation(last_event, latest_reports),
        synced_at=datetime.now(UTC),
        issue_url=_issue_url(findings),
    )
    loading.save_source_state(connection, project.name, state)
    job.notify("sync", [*findings.notices(), *_doubts(job, findings, state, stored)])


def _issue_url(findings: Findings) -> str | None:
    """Among several repositories, each key names its own."""
    if findings.issue_url and len(findings.repositories) > 1:
        return f"{findings.issue_url.rsplit('/', 4)[0]}/{{key}}"
    return findings.issue_url


def _end_of_observation(last_event: datetime, latest: Sequence[datetime]) -> datetime:
    """The last report, if closings go on for longer than the latest reports' pace explains."""
    last_report = latest[0]
    gap, usual = last_event - last_report, last_report - latest[-1]
    is_cut = len(latest) > _PACE_REPORTS and gap > max(usual, _LEAST_GAP)
    return last_report if is_cut else last_event


def project_reading(settings: Settings, file: Path) -> str | None:
    """The name of a project whose source is a folder, and which reads that file from it."""
    for project in settings.projects.values() if file.is_file() else ():
        if not project.source_is_tracker and (path := project.path(project.source)).is_dir():
            with suppress(InputError):  # the folder holds nothing to read
                if any(
                    map(file.samefile, source_files(path, _not_issues(settings, project, path)))
                ):
                    return project.name
    return None


def _not_issues(settings: Settings, project: Project, source: Path) -> set[Path]:
    """What may lie in the source's folder without being part of the source."""
    warehouse = settings.warehouse
    paths = {work_folder(warehouse)}
    if project.releases:
        paths.add(project.path(project.releases))
    if warehouse.resolve().is_relative_to(source.resolve()):
        paths.update(path for path in source.rglob("*.csv") if _is_exported_view(path))
    return paths


def _is_exported_view(path: Path) -> bool:
    if not path.is_file():
        return False
    with readable(path) as stream:
        header = stream.readline(4096).rstrip()
    return any(header == ",".join(view.columns).encode() for view in views())


def _inputs(source: Source, name: str, outcomes: Mapping[str, Outcome]) -> dict[str, Inputs]:
    contents = []
    for path in source.files:
        with readable(path) as stream:
            contents.append((ascii(path.name), hashlib.file_digest(stream, "sha256").digest()))
    layout = source.layout.model_dump(include={"name", "tracker", *FileLayout.model_fields})
    files = {
        "name": ascii(name),
        "contents": contents,
        "layout": layout,
        "outcomes": outcomes if outcomes and source.reads_statuses() else None,
    }
    return {"files": files, "lines": {"layout": layout}}


def _load(job: Job, source: Source, known: bytes) -> tuple[Findings, LinesRead | None]:
    """The issues of `known` lines are stored already."""
    with TemporaryDirectory(dir=scratch_folder(job.connection)) as folder:
        scratch = Path(folder)
        source = replace(source, scratch=scratch)
        with job.progress.task(f"Reading {job.project.name}") as task:
            findings, lines = source.in_bulk(scratch / "issues.parquet"), None
            if not findings:
                findings, lines = _write_parts(job, source, scratch, task, known)
            if informed := source.knowing(findings):
                findings, lines = _write_parts(job, informed, scratch, task, None)
        gone = lines.gone if lines else None
        files = sorted(scratch.iterdir())
        namesakes = loading.load_issues(job.connection, job.project.name, files, whole=gone is None)
    if gone:
        loading.mark_vanished(job.connection, job.project.name, gone)
    if namesakes:
        findings.note(
            "repeated_id",
            f"{namesakes:,} entries have the id of an issue that was created at another time; both "
            "count. If the source holds several projects, add each by itself.",
        )
    loading.save_releases(job.connection, job.project.name, findings.releases)
    loading.save_counts(job.connection, job.project.name, findings.counts)
    return findings, lines


def _write_parts(
    job: Job, source: Source, scratch: Path, task: Task, known: bytes | None
) -> tuple[Findings, LinesRead | None]:
    """With no `known`, or in several parts, every line is read and none is remembered."""
    parts = source.parts(min(job.settings.workers or os.cpu_count() or 1, _MOST_PARTS))
    known = known if len(parts) == 1 else None
    work = [(part, scratch / f"{n:03}.jsonl", known) for n, part in enumerate(parts)]
    if len(work) == 1 and len(job.request.projects) < 2:
        return _write_issues(work[0], task)
    findings, lines = Findings(), None
    for more, its_lines in job.parallel_map(_write_issues, work):
        findings.merge(more)
        lines = its_lines
        task.advance(total=len(work))
    return findings, lines


def _write_issues(
    work: tuple[Source, Path, bytes | None], task: Task | None = None
) -> tuple[Findings, LinesRead | None]:
    source, scratch, index = work
    findings, known, written = Findings(), None if index is None else KnownLines(index), 0
    issues = replace(source, known_lines=known).issues(findings)
    with scratch.open("wb") as stream:
        while batch := list(islice(issues, _BATCH)):
            loading.write_issues(stream, batch)
            written += len(batch)
            if task:
                task.advance(len(batch))
    lines = known.close(written) if known else None
    if known and known.passed_over and not lines:
        return _write_issues((source, scratch, None), task)
    return findings, lines


def _doubts(
    job: Job, findings: Findings, state: loading.SourceState, stored: int
) -> Iterator[Notice]:
    """Signs that the files are not the whole project, or hold part of it twice."""
    remedy = "Faults are missing from the counts until the other pages are in the same folder."
    if findings.announced > stored:
        found = f"The search had {findings.announced:,} issues, but only {stored:,} were read."
        yield Notice("partial_export", f"{found} {remedy}")
    elif findings.pages_go_on == {True}:
        yield Notice("partial_export", f"Every saved page points to a further one. {remedy}")
    elif not findings.announced and stored in conventions_of(state.kind).export_caps:
        yield Notice(
            "partial_export",
            f"The export has exactly {stored:,} issues, which is where such exports stop by "
            "default. If the project has more, export the rest into one folder with it.",
        )
    for column, title in job.project.columns.items():
        if findings.columns_found.get(column) is False:
            yield Notice(
                "missing_column",
                f"No issue has the field {title!r}. Correct columns.{column} in the settings, or "
                "export that field too. A reply knows a field by its id, such as "
                "customfield_10100, and by its name only if it was saved with expand=names.",
            )
    if len(findings.repositories) > 1:
        yield Notice(
            "several_repositories",
            f"The issues of {len(findings.repositories):,} repositories count as one project's: "
            f"{', '.join(sorted(findings.repositories)[:_REPOSITORIES_SHOWN])}. If they have "
            "releases of their own, add each by itself.",
        )
    if state.observed_until and (state.observed_until - state.synced_at).days > 0:
        yield Notice(
            "future_dates",
            f"The latest date, {state.observed_until:%Y-%m-%d}, is in the future, so the weeks "
            "until then count as quiet. Check that entry, and `date_order`.",
        )
    if findings.has_several_files:
        (twice,) = job.connection.execute(
            f"SELECT count(*) - count(DISTINCT (key, created_at::DATE)) {loading.PRESENT}",
            {"project": job.project.name},
        ).fetchall()[0]
        if twice:
            yield Notice(
                "repeated_id",
                f"{twice:,} issues count twice, as the files give them different ids. "
                "Export every file in the same format, with the same columns.",
            )
