"""Thresholds that a release must meet."""

from faultcurve.config.section import Section


class Gate(Section):
    max_open: int | None = None
