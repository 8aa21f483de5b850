"""The HTML report and the Markdown summary, built from the warehouse's public views alone."""

from pathlib import Path

from faultcurve.config import Settings
from faultcurve.config.file import save_text


def write_report(settings: Settings) -> Path:
    """Replace `settings.report` in one step, and return its path."""
    from faultcurve.report.rendering import html_report
    from faultcurve.warehouse.draft import work_folder

    store = work_folder(settings.warehouse) / "drawings.json"
    save_text(settings.report, html_report(settings, store=store))
    return settings.report
