"""Costs and targets for planning a release. Time is in weeks."""

from datetime import date
from typing import Annotated

from pydantic import Field

from faultcurve.config.section import Section

_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Target = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Costs(Section):
    test_cost: _Amount | None = None
    field_fault_cost: _Amount | None = None
    detection_cost: _Amount | None = None
    correction_cost: _Amount | None = None
    early_benefit: _Amount | None = None
    late_penalty: _Amount | None = None
    deadline: Annotated[float, Field(allow_inf_nan=False)] | date | None = None
    min_removed: Annotated[float, Field(ge=0, lt=1)] | None = None
    max_remaining: _Target | None = None
    max_rate: _Target | None = None
    model: str | None = None

    @property
    def are_set(self) -> bool:
        return bool(self.model_dump(exclude={"model"}, exclude_none=True))
