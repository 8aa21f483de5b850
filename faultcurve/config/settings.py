"""The tables of faultcurve.toml, each validated as it is read."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from faultcurve.decoding import checked_encoding
from faultcurve.errors import InputError
from faultcurve.records import TrackerName
from faultcurve.versions import resolve_tag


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
# People write 99999999 for "never", which no date can be moved by. A century serves as well.
Days = Annotated[int, Field(ge=1), AfterValidator(lambda days: min(days, 36500))]


def user_path(text: str) -> Path:
    """Unlike `Path.expanduser`, this leaves a name such as ~bugs.csv as it is."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


_GIT_REMOTE = re.compile(
    r"(?:(?:(?:git\+)?ssh|git)://(?:[\w.-]+@)?(?:ssh\.)?(?P<host>[\w.-]+)(?::\d+)?/"
    r"|[\w.-]+@(?P<scp_host>[\w.-]+):/?|git\+https://(?P<web_host>[\w.:-]+)/)"
    r"(?P<repository>[\w.-]+/[\w.-]+?)(?:\.git)?/?"
)


def without_git_remote(source: str) -> str:
    """A git remote becomes its repository's page. Any other source stays as it is."""
    if not (remote := _GIT_REMOTE.fullmatch(source.strip())):
        return source
    host = remote["host"] or remote["scp_host"] or remote["web_host"]
    return f"https://{host}/{remote['repository']}"


Outcome = Literal["open", "fixed", "duplicate", "not_a_fault", "dismissed"]
Split = Literal["affected", "fixed", "window", "label", "reported"]


class CountingRules(Section):
    fault_types: Words | None = None
    bug_labels: Regex | None = None
    outcomes: dict[str, Outcome] = {}
    exclude_outcomes: tuple[Literal["duplicate", "not_a_fault", "dismissed"], ...] = (
        "duplicate",
        "not_a_fault",
    )
    components: Words = ()
    severities: Words = ()
    labels: Words = ()
    severe: Words | None = None
    split: Split | None = None
    label_pattern: Regex | None = None
    include: Regex | None = None
    group: Literal["none", "minor", "major"] = "none"
    releases: str | None = None
    release_dates: dict[str, date] = {}
    planned_dates: dict[str, date] = {}
    version_aliases: dict[str, Annotated[str, Field(min_length=1)]] = {}

    @field_validator("release_dates", "planned_dates", "version_aliases", mode="before")
    @classmethod
    def _versions_may_go_unquoted(cls, dates: object) -> object:
        return dict(_dotted(dates)) if isinstance(dates, dict) else dates

    @model_validator(mode="after")
    def _label_split_has_a_pattern(self) -> Self:
        if self.split == "label" and self.label_pattern is None:
            raise ValueError('split = "label" needs label_pattern, such as "^affects-(.+)$"')
        return self


def _dotted(table: dict[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads the key 3.4 as a table 3 that holds 4."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


_VARIABLE = re.compile(r"([A-Za-z_]\w*)?", re.ASCII)
_TOKEN = re.compile(r"gh[pousr]_|github_pat_|(?=.*[a-z])(?=.*\d)[A-Za-z\d]{20}")


class TrackerAccess(Section):
    token_env: str | None = None  # "" reads anonymously, whatever the environment holds
    query: str | None = None
    bare_tags: bool | None = None  # None: where releases are lacking, stopped or back-filled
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
    "body",
]


class FileLayout(Section):
    encoding: str | None = None
    date_order: DateOrder | None = None
    time_zone: str = "UTC"
    sheet: str | None = None
    columns: dict[IssueField, str] = {}
    version_heading: Words = ()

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


class Fitting(Section):
    models: tuple[str, ...] | None = None
    methods: tuple[Literal["mle", "lse"], ...] = Field(default=("mle", "lse"), min_length=1)
    delays: tuple[Literal["exponential", "gamma"], ...] = Field(
        default=("exponential",), min_length=1
    )
    min_faults: int = Field(default=20, ge=1)
    rest_after_weeks: int = Field(default=26, ge=1)
    chain_releases: int = Field(default=8, ge=0)


class Gate(Section):
    max_open: int | None = Field(default=None, ge=0)
    max_severe: int | None = Field(default=None, ge=0)
    not_worse: bool = False
    max_forecast: int | None = Field(default=None, ge=0)
    horizon_weeks: Literal[4, 13, 26] = 4
    bound: Literal["median", "upper"] = "median"
    trend: Literal["flat", "falling"] | None = None
    allow_little_data: bool = False

    @property
    def has_thresholds(self) -> bool:
        limits = (self.max_open, self.max_severe, self.max_forecast, self.trend)
        return self.not_worse or any(limit is not None for limit in limits)


_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Target = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Costs(Section):
    test_cost: _Amount | None = None
    field_fault_cost: _Amount | None = None
    detection_cost: _Amount | None = None
    correction_cost: _Amount | None = None
    early_benefit: _Amount | None = None
    late_penalty: _Amount | None = None
    deadline: Annotated[float, Field(allow_inf_nan=False)] | date | None = None
    min_removed: Annotated[float, Field(ge=0, lt=1)] | None = None
    max_remaining: _Target | None = None
    max_rate: _Target | None = None
    model: str | None = None

    @property
    def are_set(self) -> bool:
        return bool(self.model_dump(exclude={"model"}, exclude_none=True))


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
    health_port: Port | None = None
    repositories: dict[str, str] = {}

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name not in available_timezones():
            raise ValueError(f'{name!r} is not a time zone, such as "UTC" or "Europe/Berlin"')
        return name


# In `notify`: $NAME for a whole entry, or ${NAME} for any part of one.
NOTIFY_VARIABLE = re.compile(r"^\$([A-Za-z_]\w*)$|\$\{([A-Za-z_]\w*)\}", re.ASCII)


class Project(CountingRules, TrackerAccess, FileLayout):
    """One `[projects.NAME]` table."""

    name: str
    source: Annotated[str, Field(min_length=1), AfterValidator(without_git_remote)]
    tracker: TrackerName | None = None
    description: str | None = None
    fit: Fitting = Fitting()
    gate: Gate = Gate()
    costs: Costs = Costs()
    # Addresses hold secrets, and a project's settings are stored with each run and snapshot.
    notify: Words = Field(default=(), exclude=True, repr=False)
    folder: Path = Field(default=Path(), exclude=True)  # where the settings file is

    @field_validator("notify")
    @classmethod
    def _are_addresses(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for number, entry in enumerate(entries, start=1):
            if not (re.match(r"[\w+.-]+://", entry) or NOTIFY_VARIABLE.match(entry)):
                raise ValueError(
                    f"entry {number} is neither an Apprise address, such as slack://..., nor an "
                    'environment variable that holds one, such as "$ALERTS"'
                )
        return entries

    @property
    def source_is_tracker(self) -> bool:
        return self.source.lower().startswith(("http://", "https://"))

    @property
    def product_names(self) -> list[str]:
        """What its own tags may carry: its name, or the repository or product in its source."""
        last = re.split(r"[/\\=]", self.source.rstrip("/"))[-1]
        return [self.name, last, last.partition(".")[0]]

    def version_of(self, tag: str, versions: Collection[str]) -> str | None:
        """The one of its versions that a tag, an alias or a loosely typed name stands for."""
        return resolve_tag(tag, versions, self.product_names, self.group, self.version_aliases)

    def path(self, setting: str) -> Path:
        """A path given in the settings, which is relative to the settings file."""
        return self.folder / user_path(setting)


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):  # either may not exist yet
        return "\0" not in f"{one}{other}" and os.path.realpath(one) == os.path.realpath(other)


class Settings(Section):
    file: Path = Field(exclude=True)
    warehouse: Path
    report: Path
    pages: Path | None = None
    retention_days: Days = 400
    stale_after_days: Days = 3
    workers: int | None = Field(default=None, ge=1)
    dask_scheduler: str | None = None
    serve: Serving = Serving()
    projects: dict[str, Project] = {}

    def without_secrets(self) -> Self:
        """For the stages, which may run on other machines."""
        projects = {name: p.model_copy(update={"notify": ()}) for name, p in self.projects.items()}
        return self.model_copy(update={"projects": projects})

    def use_of(self, path: Path) -> str | None:
        """What would be lost by writing over that file, in words."""
        uses = [(self.file, "the settings file"), (self.warehouse, "the warehouse")]
        for project in self.projects.values():
            source = None if project.source_is_tracker else project.source
            named = {"source": source, "releases": project.releases, "ca_bundle": project.ca_bundle}
            uses += [
                (project.path(setting), f"the `{name}` of {project.name}")
                for name, setting in named.items()
                if setting
            ]
        return next((use for used, use in uses if _is_same_file(used, path)), None)

    def chosen(self, names: Iterable[str] = ()) -> list[Project]:
        """Those projects, or with no names all."""
        chosen = {project.name: project for project in map(self.project, names)} or self.projects
        if not chosen:
            raise InputError(
                f"There are no projects in {self.file}. Give a tracker's address or an export: "
                "`faultcurve run SOURCE`."
            )
        return list(chosen.values())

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
