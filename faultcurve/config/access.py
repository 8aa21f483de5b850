"""Settings for reaching a live tracker."""

import re

from pydantic import Field, field_validator

from faultcurve.config.section import Section

_VARIABLE = re.compile(r"([A-Za-z_]\w*)?", re.ASCII)
_TOKEN = re.compile(r"gh[pousr]_|github_pat_|(?=.*[a-z])(?=.*\d)[A-Za-z\d]{20}")


class TrackerAccess(Section):
    token_env: str | None = None  # "" reads anonymously, whatever the environment holds
    query: str | None = None
    bare_tags: bool | None = None  # None: only where the repository has no releases
    ca_bundle: str | None = None
    timeout_seconds: float = Field(default=60, gt=0, le=3600)
    retries: int = Field(default=5, ge=0, le=20)
    max_wait_seconds: float = Field(default=300, ge=0, le=86400)
    compare_every_days: int = Field(default=7, ge=0, le=36500)
    max_vanished_share: float = Field(default=0.5, ge=0, le=1)

    @field_validator("token_env")
    @classmethod
    def _is_not_the_token_itself(cls, name: str | None) -> str | None:
        if name and (_TOKEN.match(name) or not _VARIABLE.fullmatch(name)):
            raise ValueError(
                'must name an environment variable, such as "MY_TOKEN", and not hold the token'
            )
        return name
