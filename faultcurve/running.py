"""A run together with its report, which the pipeline itself may not import."""

from faultcurve.config import Settings
from faultcurve.config.file import save_text
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import Executor, RunResult, run_projects
from faultcurve.progress import Progress
from faultcurve.report import html_report
from faultcurve.warehouse.reading import read_warehouse


def write_report(settings: Settings) -> None:
    with read_warehouse(settings.warehouse) as connection:
        save_text(settings.report, html_report(connection, settings))


def run_and_report(
    settings: Settings, request: Request, progress: Progress, executor: Executor | None = None
) -> RunResult:
    report = None if request.command == "sync" else write_report
    return run_projects(settings, request, progress=progress, executor=executor, report=report)
