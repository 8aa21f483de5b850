"""One project's task: from its source to its finished rows, all of them or none."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module

from faultcurve.connectors.files.release_dates import given_releases
from faultcurve.errors import FaultcurveError
from faultcurve.pipeline import snapshot
from faultcurve.pipeline.cache import source_digest
from faultcurve.pipeline.count import count_inputs, last_day, restate
from faultcurve.pipeline.job import Job
from faultcurve.pipeline.parallel import ParallelMap
from faultcurve.pipeline.projects import check_if_changed
from faultcurve.pipeline.sync import sync
from faultcurve.progress import SILENT
from faultcurve.warehouse import rows, schema
from faultcurve.warehouse.connection import cursor, empty_warehouse

log = logging.getLogger(__name__)

# What follows the sync. Each is a function in the module of its name, imported only when it is
# due, as NumPy and SciPy take longer to load than an unchanged project takes to run.
_MODELLING = ("count", "fit", "forecast", "backtest", "verdicts", "outlook", "plan", "render")
_DAILY = ("outlook", "render")
STAGES = {
    "sync": ("count",),
    "backtest": ("count", "backtest", "outlook", "render"),
    "run": _MODELLING,
    "release": _MODELLING,
    "undo": _MODELLING,
}


@dataclass(frozen=True)
class Placement:
    """Where a project's stages run, and where they send their batches."""

    parallel_map: ParallelMap
    worker: ParallelMap | None = None  # None is this process


def run_task(job: Job, place: Callable[[Job], AbstractContextManager[Placement]]) -> None:
    """The source is read here, where its files and tokens are. The rest may go to a worker."""
    check_if_changed(job.connection, job.project)
    job = replace(job, given_releases=given_releases(job.project))
    sync(job)
    if job.request.command == "release":
        snapshot.record_tag(job)
    elif job.request.command == "undo":
        snapshot.forget_tag(job)
    due = _due_stages(job)
    if "count" not in due:
        restate(job)
    if set(due) <= {"count"}:  # DuckDB's work, which needs no other process to use every core
        _run_stages(job, due)
    else:
        with place(job) as placement:
            job = replace(job, parallel_map=placement.parallel_map)
            if placement.worker:
                # A worker has only a copy of `undrawn`, so a project joins it here.
                here = ["render"] if "render" in due and job.undrawn is not None else []
                _run_stages_on(placement.worker, job, [s for s in due if s not in here])
                _run_stages(job, here)
            else:
                _run_stages(job, due)
    if job.request.command == "release":
        snapshot.freeze(job)


def _due_stages(job: Job) -> list[str]:
    """Every stage's rows follow from the same inputs, and some from the day too. Commands renew
    different stages."""
    stages = STAGES[job.request.command]
    inputs, day = count_inputs(job), {"day": last_day(job)}
    keys = {stage: {**inputs, **day} if stage in _DAILY else inputs for stage in stages}
    done = job.cache.renew("stages", keys, keep_others=True)
    if job.request.command == "backtest":  # it adds cases and baselines that a run leaves out
        done -= {"backtest", "outlook"}
    if not done.issuperset(set(stages) - {"render"}):  # the report shows the rows of them all
        done.discard("render")
        if "render" not in stages:
            job.cache.forget("stages", ["render"])
    return [stage for stage in stages if stage not in done]


def _run_stages(job: Job, stages: Sequence[str]) -> None:
    for stage in stages:
        getattr(import_module(f"faultcurve.pipeline.{stage}"), stage)(job)


@dataclass(frozen=True)
class _Parcel:
    """All that a worker needs: it sees neither the warehouse, nor the source, nor a token."""

    job: Job  # without a connection
    stages: Sequence[str]
    packed: rows.Packed
    code: str
    log_level: int


def _run_stages_on(worker: ParallelMap, job: Job, stages: Sequence[str]) -> None:
    name = job.project.name
    tables = [t for t in schema.project_tables(job.connection) if not t.startswith("snapshot")]
    parcel = _Parcel(
        replace(job, connection=None, progress=SILENT),  # type: ignore[arg-type]
        stages,
        rows.pack(job.connection, name, tables),
        source_digest(),
        log.getEffectiveLevel(),
    )
    with job.progress.task(f"Modelling {name}"):
        ((packed, messages),) = worker(_work_on, [parcel])
    rows.unpack(job.connection, name, packed)
    for level, message in messages:
        log.log(level, "%s", message)


def _work_on(parcel: _Parcel) -> tuple[rows.Packed, list[tuple[int, str]]]:
    """On a worker: the project's rows after its stages, and what they logged."""
    if parcel.code != source_digest():
        raise FaultcurveError(
            "A worker has other code than this faultcurve, and could give other results. "
            "Install the same revision on every worker, and restart them."
        )
    name = parcel.job.project.name
    with cursor(empty_warehouse()) as connection, _logged(parcel.log_level) as messages:
        rows.unpack(connection, name, parcel.packed)
        _run_stages(replace(parcel.job, connection=connection), parcel.stages)
        # No stage changes the issues, which are most of the bytes.
        return rows.pack(connection, name, [t for t in parcel.packed if t != "issues"]), messages


@contextmanager
def _logged(level: int) -> Iterator[list[tuple[int, str]]]:
    """This thread's messages, as a worker may have several projects under way."""
    messages: list[tuple[int, str]] = []
    thread = threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                messages.append((record.levelno, self.format(record)))

    ours, handler = logging.getLogger("faultcurve"), Collector()
    ours.setLevel(level)
    ours.addHandler(handler)
    try:
        yield messages
    finally:
        ours.removeHandler(handler)
