"""What every part of the settings shares."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """Frozen, and strict about names so that a misspelt setting is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{pattern!r} is not a regular expression ({error})") from None
    return pattern


Regex = Annotated[str, AfterValidator(_compiles)]
Words = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


def user_path(text: str) -> Path:
    """Unlike `Path.expanduser`, this leaves a name such as ~bugs.csv as it is."""
    return Path(os.path.expanduser(text))  # noqa: PTH111
