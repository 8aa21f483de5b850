"""Costs for planning a release."""

from faultcurve.config.section import Section


class Costs(Section):
    test_cost: float | None = None
