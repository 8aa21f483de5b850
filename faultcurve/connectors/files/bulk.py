"""A large file of issues, one a line, read by DuckDB several times as fast as by `replies`.

It is all or nothing. If anything is amiss the file is left to `replies`, which can name the line.
A test holds the two to the same answers.
"""

from pathlib import Path

import duckdb
import msgspec

from faultcurve.connectors.files.findings import Findings
from faultcurve.connectors.tracker import Tracker, trackers
from faultcurve.decoding import MAX_BYTES, readable, unglobbed
from faultcurve.records import YEARS, TrackerName

# Below this, starting DuckDB's reader costs more than it saves.
SMALLEST_BYTES = 16 << 20
_LONGEST_LINE = 16 << 20

_IS_AMISS = f"""
    is_irregular OR key IS NULL OR created_at IS NULL
    OR least(created_at, resolved_at, updated_at) < '{YEARS.start}-01-01'
    OR greatest(created_at, resolved_at, updated_at) >= '{YEARS.stop}-01-01'
"""
# In the order in which they are first met.
_EMBEDDED = """
    SELECT version FROM (
        SELECT unnest(embedded) AS version, generate_subscripts(embedded, 1) AS n, file_row_number
        FROM read_parquet($issues, file_row_number = true)
    )
    GROUP BY version ORDER BY min(file_row_number * 1000000 + n)
"""


def read_in_bulk(path: Path, only: TrackerName | None, issues: Path) -> Findings | None:
    """Write the file's issues to a Parquet file, or return None and leave none."""
    with readable(path) as stream:
        if not SMALLEST_BYTES <= path.stat().st_size <= MAX_BYTES:
            return None
        first = stream.readline(_LONGEST_LINE)
    try:
        payload = msgspec.json.decode(first, type=dict)
        for name, tracker in trackers().items():
            if tracker.bulk_query and only in (None, name) and tracker.owns(payload):
                findings = Findings()
                findings.saw(name, path)
                findings.issue_url = tracker.issue_url(payload)
                _convert(tracker, path, issues, findings)
                return findings
    except (ValueError, RecursionError, duckdb.Error):
        issues.unlink(missing_ok=True)
    return None


def _convert(tracker: Tracker, path: Path, issues: Path, findings: Findings) -> None:
    assert tracker.bulk_query
    # A connection of its own, since an error would end the project's transaction.
    with duckdb.connect(config={"autoload_known_extensions": False, "temp_directory": ""}) as db:
        db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        db.execute(
            f"COPY ({tracker.bulk_query.read_text(encoding='utf-8')}) TO $issues "
            "(FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 500)",
            {"path": unglobbed(path), "issues": str(issues)},
        )
        written = {"issues": unglobbed(issues)}
        if db.execute(f"FROM read_parquet($issues) WHERE {_IS_AMISS} LIMIT 1", written).fetchall():
            raise ValueError("an irregular line")
        for (version,) in db.execute(_EMBEDDED, written).fetchall():
            findings.add_releases(tracker.listed_releases(version) or [], embedded=True)
