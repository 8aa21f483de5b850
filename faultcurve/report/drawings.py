"""Each project's charts and details, kept between runs so that an idle one redraws nothing."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
from duckdb import DuckDBPyConnection

from faultcurve.config.file import save_text
from faultcurve.errors import InputError
from faultcurve.report.standing import Standing
from faultcurve.version import __version__
from faultcurve.warehouse.rows import select

# A `run` that changes any figure judges the versions again, which shows in the standing.
_OTHER_CHANGES = """
    SELECT
        (SELECT max(run_id) FROM runs WHERE project = $project AND command <> 'run') AS command,
        (SELECT max(run_id) FROM forecast_history WHERE project = $project) AS forecast,
        (SELECT count(*) FROM backtests WHERE project = $project) AS backtests,
        (SELECT list(remaining ORDER BY step) FROM funnel WHERE project = $project) AS funnel
"""


@dataclass(frozen=True)
class Drawing:
    """HTML that says nothing of how fresh the data is."""

    lead_charts: str
    detail: str
    detailed: list[int]  # the positions of the releases that have a section


def drawing_key(connection: DuckDBPyConnection, project: Standing, anchor: str) -> str:
    """Changes whenever the project's drawing could."""
    figures = replace(project, synced_at=None, last_run_at=None, last_error=None, is_stale=False)
    changes = select(connection, _OTHER_CHANGES, {"project": project.project})
    return hashlib.sha256(repr((figures, changes, anchor, __version__)).encode()).hexdigest()


def load_drawings(file: Path) -> dict[str, Drawing]:
    try:
        return msgspec.json.decode(file.read_bytes(), type=dict[str, Drawing])
    except (OSError, ValueError, msgspec.DecodeError):
        return {}


def keep_drawings(file: Path, drawings: dict[str, Drawing]) -> None:
    """These alone, so the file is never much larger than the report. Losing it costs only time."""
    with suppress(InputError):
        save_text(file, msgspec.json.encode(drawings).decode())
