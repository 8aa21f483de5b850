"""GitHub and GitHub Enterprise Server, through PyGithub."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from requests import Response

from faultcurve.config import Project
from faultcurve.connectors.address import Address
from faultcurve.connectors.connector import Connector, Page
from faultcurve.connectors.github import releases
from faultcurve.connectors.github.client import Repository
from faultcurve.connectors.http import failures
from faultcurve.connectors.http.credentials import Credentials
from faultcurve.connectors.http.replies import Failure
from faultcurve.connectors.http.session import TrackerSession
from faultcurve.connectors.payloads import Payload, utc_text
from faultcurve.errors import InputError
from faultcurve.progress import Progress
from faultcurve.records import Release

_MAX_BARREN_PAGES = 10


class GitHubConnector(Connector):
    token_variables = ("GITHUB_TOKEN", "GH_TOKEN")
    lists_ids_cheaply = False

    def __init__(self, address: Address, project: Project, progress: Progress) -> None:
        super().__init__(address, project, progress)
        self.issue_url = f"{address.root}/{address.project}/issues/{{key}}"
        is_public = address.root == "https://github.com"
        api = "https://api.github.com" if is_public else f"{address.root}/api/v3"
        self.session = TrackerSession(
            api,
            project,
            progress,
            judge=_judge,
            token_advice="set GITHUB_TOKEN.",
            throttled_seconds=60,
        )
        self._repository = Repository(api, address.project, self.session)
        self._labels = ",".join(filter(None, map(str.strip, (project.query or "").split(","))))
        self._milestones: list[Release] = []

    def open(self) -> datetime:
        """GitHub has no clock to ask, but dates every reply: the first is put to use."""
        if self.token:
            self.session.sign_in(Credentials.bearer(self.token))
        with self.expecting("a list of milestones"):
            self._milestones = releases.milestones(self._repository)
        return self.session.started_at

    def releases(
        self, known: Sequence[Release], *, thorough: bool, every_tag: bool = False
    ) -> Iterator[Release]:
        yield from self._milestones
        with self.expecting("a list of releases or tags"):
            published = releases.published(self._repository, known, thorough)
            yield from published
            wanted = self.project.bare_tags
            if wanted is None:
                wanted = all(release.prerelease for release in published)
            if wanted or every_tag:
                names = {release.name for release in published}
                tags = releases.tags(self._repository, known, thorough)
                if every_tag and not (published or tags or self._milestones):
                    next(self._issues(None, "", None))  # fails if the repository is unknown
                bare = [tag for tag in tags if tag.name not in names]
                yield from releases.dated(self._repository, bare, self.progress) if wanted else bare

    def pages(self, since: datetime | None, cursor: str | None) -> Iterator[Page]:
        for rows, link in self._issues(since, self._labels, cursor):
            yield self.page(rows, link)

    def ids(self, since: datetime | None, *, whole_project: bool = False) -> set[str]:
        pages = self._issues(since, "" if whole_project else self._labels, None)
        return {str(row["id"]) for rows, _ in pages for row in rows}

    def _issues(
        self, since: datetime | None, labels: str, link: str | None
    ) -> Iterator[tuple[list[Payload], str | None]]:
        terms = {"state": "all", "sort": "created", "direction": "asc"}
        terms |= {"since": utc_text(since)} if since else {}
        terms |= {"labels": labels} if labels else {}
        if link:
            # A link saved by an interrupted sync may have expired.
            with suppress(failures.BadRequest, failures.NotFound):
                yield from self._advancing(self._repository.pages("issues", link=link))
                return
        pages = self._advancing(self._repository.pages("issues", terms))
        try:
            yield next(pages)
        except failures.Gone:
            raise InputError(
                f"{self.address.project} has its issues switched off. Give the address of the "
                "tracker that the project uses."
            ) from None
        except failures.NotFound:
            raise self.unknown_project("repository") from None
        try:
            yield from pages
        except (failures.BadRequest, failures.NotFound) as refusal:
            raise self.broke_off(refusal) from None

    def _advancing(
        self, pages: Iterator[tuple[list[Payload], str | None]]
    ) -> Iterator[tuple[list[Payload], str | None]]:
        seen, barren = set[int](), 0
        with self.expecting("a page of issues"):
            for rows, link in pages:
                ids = {row["id"] for row in rows}
                barren = barren + 1 if ids <= seen else 0
                if barren > _MAX_BARREN_PAGES:
                    raise self.stuck()
                seen |= ids
                yield rows, link


def _judge(reply: Response, body: object) -> Failure | None:
    """The secondary rate limit can come as a 403 that only its text gives away."""
    message = str(body.get("message")).lower() if isinstance(body, dict) else ""
    is_limited = reply.status_code == 403 and ("rate limit" in message or "abuse" in message)
    return failures.Throttled if is_limited else None


CONNECTOR = GitHubConnector
