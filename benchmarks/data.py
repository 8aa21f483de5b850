"""The real histories that benchmarks read. They are not part of the repository."""

from pathlib import Path


def shared_data() -> Path | None:
    """Their folder, or None, after saying that it is missing."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if folder.is_dir():
        return folder
    print("Skipped: needs the real histories in ../shared/data")
    return None
