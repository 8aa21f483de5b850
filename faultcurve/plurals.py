"""Counts in words, alike in the sentences that are stored and in those that are shown."""

from collections.abc import Sequence


def counted(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}{'' if round(number) == 1 else 's'}"


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few, and how many more there are."""
    return "; ".join(items[:most]) + (f"; and {len(items) - most:,} more" if items[most:] else "")
