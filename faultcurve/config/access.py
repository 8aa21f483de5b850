"""Settings for reaching a live tracker."""

from faultcurve.config.section import Section


class TrackerAccess(Section):
    token_env: str | None = None
    query: str | None = None
