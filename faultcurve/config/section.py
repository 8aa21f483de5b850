"""What every part of the settings shares."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen, and strict about names so that a misspelt setting is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=False)


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"{pattern!r} is not a regular expression ({error})") from None
    return pattern


Regex = Annotated[str, AfterValidator(_compiles)]
