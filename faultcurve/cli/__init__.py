"""Argument parsing and terminal output. Commands import the rest lazily, to start fast."""
