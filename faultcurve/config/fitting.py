"""Settings for the models that a run fits."""

from typing import Literal

from pydantic import Field

from faultcurve.config.section import Section


class Fitting(Section):
    models: tuple[str, ...] | None = None
    methods: tuple[Literal["mle", "lse"], ...] = Field(default=("mle", "lse"), min_length=1)
    delays: tuple[Literal["exponential", "gamma"], ...] = Field(
        default=("exponential",), min_length=1
    )
    min_faults: int = Field(default=20, ge=1)
    rest_after_weeks: int = Field(default=26, ge=1)
    chain_releases: int = Field(default=8, ge=0)
