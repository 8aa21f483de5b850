"""Stored results are worked out again when this changes, so raise it with every release."""

__version__ = "0.1.0"
