"""What a flow run leaves in Prefect's UI: its log and a summary."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from prefect.artifacts import create_table_artifact
from prefect.logging.handlers import APILogHandler
from prefect.runtime import deployment

from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import RunResult

_PREFECT_LOGGERS = ("prefect", "prefect._internal", "EventsWorker", "APILogWorker")


@contextmanager
def logging_to_prefect() -> Iterator[None]:
    """Our messages go to the run's log too. Tracebacks, which may quote a token, do not."""
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(without_traceback)  # stays, for a flow's own failure
    ours, handler = logging.getLogger("faultcurve"), APILogHandler(logging.INFO)
    if deployment.id:  # in a process of its own, whose logging nobody has set up
        ours.setLevel(logging.INFO)
    ours.addHandler(handler)
    try:
        yield
    finally:
        ours.removeHandler(handler)


@contextmanager
def quiet_prefect() -> Iterator[None]:
    """Keep Prefect's own lines off the terminal, where a failure is one message of ours."""
    with ExitStack() as stack:
        if not os.environ.get("FAULTCURVE_DEBUG"):
            stack.callback(setattr, logging, "raiseExceptions", logging.raiseExceptions)
            logging.raiseExceptions = False
            for logger in map(logging.getLogger, _PREFECT_LOGGERS):
                stack.callback(setattr, logger, "propagate", logger.propagate)
                stack.callback(setattr, logger, "handlers", logger.handlers)
                logger.propagate, logger.handlers = False, [logging.NullHandler()]
        yield


def publish_summary(request: Request, result: RunResult) -> None:
    table = [
        {
            "project": item.project,
            "status": "failed" if item.error else "ok",
            "seconds": round(item.seconds, 1),
            "message": str(item.error or ""),
        }
        for item in result.projects
    ]
    create_table_artifact(
        table,
        key=f"faultcurve-{request.command}",
        description=f"Run {result.run_id} in the `runs` view.",
    )


def without_traceback(record: logging.LogRecord) -> bool:
    record.exc_info = None
    return True
