"""Thresholds that a release must meet."""

from typing import Literal

from pydantic import Field

from faultcurve.config.section import Section


class Gate(Section):
    max_open: int | None = Field(default=None, ge=0)
    max_forecast: int | None = Field(default=None, ge=0)
    horizon_weeks: Literal[4, 13, 26] = 4
    bound: Literal["median", "upper"] = "median"
    trend: Literal["flat", "falling"] | None = None
    allow_little_data: bool = False
