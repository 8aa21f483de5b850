"""Settings for unattended use."""

from faultcurve.config.section import Section


class Serving(Section):
    cron: str = "0 2 * * *"
