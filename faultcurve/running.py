"""A run together with its report, which the pipeline itself may not import."""

from faultcurve.config import Settings
from faultcurve.pipeline.job import Request
from faultcurve.pipeline.runner import Executor, RunResult, run_projects
from faultcurve.progress import Progress
from faultcurve.report import write_report


def run_and_report(
    settings: Settings, request: Request, progress: Progress, executor: Executor | None = None
) -> RunResult:
    report = None if request.command == "sync" else write_report
    return run_projects(settings, request, progress=progress, executor=executor, report=report)
