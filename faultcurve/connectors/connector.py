"""What a sync needs from a live tracker."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module
from typing import ClassVar

from requests import Response

from faultcurve.config import Project
from faultcurve.connectors.address import Address, endpoint, parse_address, tracker_of_host
from faultcurve.connectors.http.failures import Failure
from faultcurve.connectors.http.session import TrackerSession, Turn, find_token
from faultcurve.connectors.tracker import Payload, VersionHints
from faultcurve.errors import InputError, TrackerError
from faultcurve.progress import Progress
from faultcurve.records import Issue, Release, outside_span, stray_time

log = logging.getLogger(__name__)


class UndatedRelease(Release, frozen=True):
    """A version that is marked as released, on a day that is not given."""


class UnknownProject(InputError):
    """The tracker has no such project, or none that we may see."""


@dataclass(frozen=True)
class Page:
    issues: list[Issue] = field(default_factory=list)
    releases: set[Release] = field(default_factory=set)  # those that its issues describe
    unread: dict[str, str] = field(default_factory=dict)  # by id, what was wrong with an issue
    cursor: str | None = None  # reading from here misses nothing that follows this page
    remaining: int | None = None


class Connector(ABC):
    """One project on one tracker. Each tracker's `live` module has a subclass, as `CONNECTOR`."""

    lists_ids_cheaply: ClassVar[bool] = True
    token_advice: ClassVar[str] = ""  # follows the name of the token's variable
    scopes: ClassVar[str] = "to see it"  # what a token needs for a private project
    throttled_seconds: ClassVar[float] = 2  # the first pause when throttled for an unstated time

    def __init__(self, address: Address, project: Project, progress: Progress) -> None:
        self.address = address
        self.project = project
        self.progress = progress
        self.issue_url = address.traits.issue_page.format(
            root=address.root, project=address.project
        )
        self.token = find_token(project.token_env, address.traits.token_variables)
        self.session = TrackerSession(
            address.api,
            project,
            progress,
            judge=self.judge,
            needed_scope=self.needed_scope,
            token_advice=f"set {address.traits.token_variables[0]}{self.token_advice}.",
            throttled_seconds=self.throttled_seconds,
        )
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set up the client library and read the user's query. Sends nothing."""

    @abstractmethod
    def judge(self, reply: Response, body: object) -> Failure | None:
        """The tracker's own way of failing. None leaves it to the reply's status."""

    @abstractmethod
    def is_own_reply(self, reply: Response, body: object) -> bool:
        """Whether a reply to a stranger shows that the host is this kind of tracker."""

    def needed_scope(self, reply: Response) -> str:
        """For a reply that `judge` finds out of the token's scope."""
        return self.scopes

    def vet_host(self, *urls: str) -> None:
        """Give up the token if the tracker was only guessed, and none of those pages bears it out.

        A wrong guess would hand one service's token to another.
        """
        address = self.address
        is_named = self.project.tracker or self.project.token_env
        if not self.token or is_named or tracker_of_host(endpoint(address.api)[1]):
            return
        self.session.withheld = (
            f"{self.token.variable} was not sent, since {self.session.host} has not shown that it "
            f'is {address.traits.title}. If it is, set tracker = "{address.tracker}".'
        )
        if any(self.session.shows(url, self.is_own_reply) for url in urls):
            self.session.withheld = None
        else:
            log.warning("%s: %s", self.project.name, self.session.withheld)
            self.token = None

    @abstractmethod
    def open(self) -> datetime:
        """Make contact, check the token, and return the time on the tracker's clock."""

    @abstractmethod
    def releases(
        self, known: Sequence[Release], *, thorough: bool, every_tag: bool = False
    ) -> Iterable[Release]:
        """The project's versions, releases and tags.

        What is `known` from an earlier call saves requests; unless `thorough`, it may also stand
        in for the old end of a long list. `every_tag` is for finding out what has shipped: it lists
        all the tags, and spends no request on a date.
        """

    @abstractmethod
    def pages(self, since: datetime | None, cursor: str | None) -> Iterator[Page]:
        """The issues that match the user's query and have changed since then, or all of them."""

    @abstractmethod
    def ids(self, since: datetime | None, *, whole_project: bool = False) -> set[str]:
        """The ids of the same issues; for the `whole_project`, whatever the user's query."""

    @property
    def extras(self) -> object:
        """What it reads beyond format 1's fields. When that changes, stored issues are stale."""
        return None

    def has_extras(self) -> bool:
        """False if the site has none of them, so that reading it again would bring nothing."""
        return True

    def was_misread(self) -> bool:
        """Whether 0.1.0's requests got other issues, or other words, from this site."""
        return False

    def ids_under(self, versions: Collection[Release]) -> set[str]:
        """The issues of newly listed versions, where an old one can pass for new."""
        return set()

    def reread(self, ids: Collection[str]) -> Iterator[Page]:
        """Try again for issues that could not be read, where the tracker can look up ids."""
        return iter(())

    def page(
        self, payloads: Iterable[Payload], cursor: str | None = None, remaining: int | None = None
    ) -> Page:
        """One malformed issue does not cost the others."""
        tracker, page = self.address.traits, Page(cursor=cursor, remaining=remaining)
        hints = VersionHints(self.address.project, self.project.version_heading)
        for payload in payloads:
            try:
                if issue := tracker.read(payload, hints):
                    if stray := stray_time(issue):
                        raise ValueError(outside_span(stray))
                    page.releases.update(tracker.embedded_releases(payload))
                    page.issues.append(issue)
            except ValueError as error:
                key = payload.get("key") or payload.get("number") or payload["id"]
                page.unread[str(payload["id"])] = f"{key} ({error})"
        return page

    def unknown_project(self, what: str) -> UnknownProject:
        if self.session.withheld:
            access = f". {self.session.withheld}"
        elif self.token:
            access = f", and the token in {self.token.variable}: it needs {self.scopes}."
        else:
            variable = self.address.traits.token_variables[0]
            access = f", and if it is private, put a token in {variable}."
        return UnknownProject(
            f"{self.address.root} shows no {what} {self.address.project!r}. "
            f"Check the address{access}"
        )

    def broke_off(self, refusal: TrackerError) -> TrackerError:
        """For a refusal after the first page, which neither the address nor the query explains."""
        return TrackerError(f"{refusal} Earlier pages were read: run again to resume from there.")

    def stuck(self) -> TrackerError:
        return TrackerError(
            f"{self.session.host} keeps repeating or withholding pages, so issues would be missed. "
            "Run again later; if it persists, narrow the project with the setting query, or "
            "read an export."
        )

    @contextmanager
    def expecting(self, what: str) -> Iterator[None]:
        """Turns the libraries' stumbles over JSON of the wrong shape into one message."""
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError, NotImplementedError):
            raise TrackerError(
                f"{self.session.host} answered with something other than {what}. "
                "Check the address, and any proxy in between."
            ) from None


@contextmanager
def connect(project: Project, progress: Progress, turn: Turn = nullcontext) -> Iterator[Connector]:
    """The project's connector, not yet opened. Only its own client library is imported.

    `turn()` is held around each request and its reply, but not while waiting to try again.
    """
    address = parse_address(project.source, project.tracker)
    module = import_module(f"faultcurve.connectors.{address.tracker}.live")
    connector: Connector = module.CONNECTOR(address, project, progress)
    connector.session.turn = turn
    with connector.session:
        yield connector
