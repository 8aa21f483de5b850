"""Settings for reading a file that does not describe itself."""

from typing import Literal

from faultcurve.config.section import Section


class FileLayout(Section):
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
