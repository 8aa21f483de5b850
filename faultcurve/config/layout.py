"""Settings for reading a file that does not describe itself."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from faultcurve.config.section import Section
from faultcurve.decoding import checked_encoding
from faultcurve.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]

IssueField = Literal[
    "id",
    "key",
    "created",
    "updated",
    "resolved",
    "title",
    "type",
    "status",
    "status_category",
    "status_changed",
    "resolution",
    "severity",
    "components",
    "labels",
    "affected_versions",
    "fixed_versions",
    "duplicate_of",
]


class FileLayout(Section):
    encoding: str | None = None
    date_order: DateOrder | None = None
    time_zone: str = "UTC"
    sheet: str | None = None
    columns: dict[IssueField, str] = {}  # noqa: RUF012 (pydantic copies defaults)

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            return name and checked_encoding(name)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None

    @field_validator("time_zone")
    @classmethod
    def _is_a_time_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone, such as Europe/Berlin") from None
        return name
