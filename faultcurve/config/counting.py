"""Settings that decide which issues count as faults, and for which version."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from faultcurve.config.section import Regex, Section

Outcome = Literal["open", "fixed", "duplicate", "not_a_fault", "dismissed"]
Split = Literal["affected", "fixed", "window", "label"]


class CountingRules(Section):
    fault_types: tuple[str, ...] | None = None
    bug_labels: Regex | None = None
    outcomes: dict[str, Outcome] = {}  # noqa: RUF012 (pydantic copies defaults)
    exclude_outcomes: tuple[Literal["duplicate", "not_a_fault", "dismissed"], ...] = (
        "duplicate",
        "not_a_fault",
    )
    components: tuple[str, ...] = ()
    severities: tuple[str, ...] = ()
    split: Split | None = None
    label_pattern: Regex | None = None
    include: Regex | None = None
    group: Literal["none", "minor", "major"] = "none"
    releases: str | None = None
    release_dates: dict[str, date] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _label_split_has_a_pattern(self) -> Self:
        if self.split == "label" and self.label_pattern is None:
            raise ValueError('split = "label" needs label_pattern, such as "^affects-(.+)$"')
        return self
