"""Settings that decide which issues count as faults, and for which version."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, Self

from pydantic import field_validator, model_validator

from faultcurve.config.section import Regex, Section, Words

Outcome = Literal["open", "fixed", "duplicate", "not_a_fault", "dismissed"]
Split = Literal["affected", "fixed", "window", "label"]


class CountingRules(Section):
    fault_types: Words | None = None
    bug_labels: Regex | None = None
    outcomes: dict[str, Outcome] = {}  # noqa: RUF012 (pydantic copies defaults)
    exclude_outcomes: tuple[Literal["duplicate", "not_a_fault", "dismissed"], ...] = (
        "duplicate",
        "not_a_fault",
    )
    components: Words = ()
    severities: Words = ()
    split: Split | None = None
    label_pattern: Regex | None = None
    include: Regex | None = None
    group: Literal["none", "minor", "major"] = "none"
    releases: str | None = None
    release_dates: dict[str, date] = {}  # noqa: RUF012

    @field_validator("release_dates", mode="before")
    @classmethod
    def _versions_may_go_unquoted(cls, dates: object) -> object:
        return dict(_dotted(dates)) if isinstance(dates, dict) else dates

    @model_validator(mode="after")
    def _label_split_has_a_pattern(self) -> Self:
        if self.split == "label" and self.label_pattern is None:
            raise ValueError('split = "label" needs label_pattern, such as "^affects-(.+)$"')
        return self


def _dotted(table: dict[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads the key 3.4 as a table 3 that holds 4."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
