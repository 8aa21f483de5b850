"""Text files as people save them."""

from pathlib import Path

from faultcurve.errors import InputError


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole of a small text file."""
    try:
        return path.read_text(encoding or "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
