"""The whole of faultcurve.toml."""

from pathlib import Path

from pydantic import Field

from faultcurve.config.access import TrackerAccess
from faultcurve.config.costs import Costs
from faultcurve.config.counting import CountingRules
from faultcurve.config.fitting import Fitting
from faultcurve.config.gate import Gate
from faultcurve.config.layout import FileLayout
from faultcurve.config.section import Section, user_path
from faultcurve.config.serving import Serving
from faultcurve.errors import InputError
from faultcurve.records import TrackerName


class Project(CountingRules, TrackerAccess, FileLayout):
    """One `[projects.NAME]` table."""

    name: str
    source: str = Field(min_length=1)
    tracker: TrackerName | None = None
    description: str | None = None
    fit: Fitting = Fitting()
    gate: Gate = Gate()
    costs: Costs = Costs()
    folder: Path = Field(default=Path(), exclude=True)  # where the settings file is

    @property
    def is_live(self) -> bool:
        return self.source.lower().startswith(("http://", "https://"))

    def path(self, setting: str) -> Path:
        """A path given in the settings, which is relative to the settings file."""
        return self.folder / user_path(setting)


class Settings(Section):
    file: Path = Field(exclude=True)
    warehouse: Path
    report: Path
    retention_days: int = Field(default=400, ge=1)
    stale_after_days: int = Field(default=3, ge=1)
    workers: int | None = Field(default=None, ge=1)
    dask_scheduler: str | None = None
    serve: Serving = Serving()
    projects: dict[str, Project] = {}  # noqa: RUF012 (pydantic copies defaults)

    def project(self, name: str) -> Project:
        """The project of that name, in any letter case."""
        if name in self.projects:
            return self.projects[name]
        for known, project in self.projects.items():
            if known.casefold() == name.casefold():
                return project
        have = f"It has {', '.join(self.projects)}" if self.projects else "It has none"
        raise InputError(
            f"There is no project {name!r} in {self.file}. {have}; "
            "add one with `faultcurve add SOURCE`."
        )
