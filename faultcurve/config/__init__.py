"""Settings, validated once as they are read."""

from faultcurve.config.file import load_settings
from faultcurve.config.settings import Project, Settings

__all__ = ["Project", "Settings", "load_settings"]
