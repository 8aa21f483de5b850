"""Settings for unattended use."""

from typing import Annotated
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from faultcurve.config.section import Regex, Section

Port = Annotated[int, Field(ge=1, le=65535)]


class Serving(Section):
    """The `[serve]` table."""

    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    name: str | None = Field(default=None, pattern=r"^[\w.-]+$")
    port: Port | None = None
    sync_retries: int = Field(default=2, ge=0, le=20)
    sync_retry_seconds: float = Field(default=10, ge=0, le=3600)
    poll_seconds: float = Field(default=900, ge=0, le=86400)
    tag_pattern: Regex = r"\d"
    webhook_port: Port | None = None
    webhook_host: str = Field(default="127.0.0.1", min_length=1)
    repositories: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name not in available_timezones():
            raise ValueError(f'{name!r} is not a time zone, such as "UTC" or "Europe/Berlin"')
        return name
