"""PyGithub's requester, sending through our session.

Its issue objects are not used: reading an absent attribute of one costs a request.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from github.Requester import HTTPSRequestsConnectionClass, Requester
from requests.utils import parse_header_links

from faultcurve.connectors.http.session import USER_AGENT, TrackerSession
from faultcurve.connectors.payloads import Payload
from faultcurve.errors import TrackerError

PAGE_SIZE = 100  # GitHub's most


class Repository:
    def __init__(self, api: str, name: str, session: TrackerSession) -> None:
        self._path = f"/repos/{name}"
        self._session = session
        self._requester = _requester(api, session)

    def get(self, path: str) -> Any:
        return self._requester.requestJsonAndCheck("GET", f"{self._path}/{path}")[1]

    def pages(
        self, path: str, parameters: Mapping[str, str] | None = None, link: str | None = None
    ) -> Iterator[tuple[list[Payload], str | None]]:
        """Each page of a list with the link to the next, from the start or from such a link.

        Links are followed as given: page numbers made by hand are refused on long lists.
        """
        followed = set[str]()
        query = {"per_page": str(PAGE_SIZE), **(parameters or {})}
        while True:
            if link:
                followed.add(link)
            headers, rows = self._requester.requestJsonAndCheck(
                "GET", link or f"{self._path}/{path}", None if link else query
            )
            if not isinstance(rows, list):
                raise TypeError("not a list")
            links = parse_header_links(headers.get("link", ""))
            link = next((item["url"] for item in links if item.get("rel") == "next"), None)
            if link in followed:
                raise TrackerError(
                    f"{self._session.host} links its pages of {path} in a circle. Run again later."
                )
            if link:  # before it can be saved as the place to resume from
                self._session.require_own(link)
            yield rows, link
            if link is None:
                return


def _requester(api: str, session: TrackerSession) -> Requester:
    class Connection(HTTPSRequestsConnectionClass):
        def __init__(self, host: str, port: int | None, **options: Any) -> None:
            self.protocol = api.partition(":")[0]
            self.host = f"[{host}]" if ":" in host else host
            self.port = port or (443 if self.protocol == "https" else 80)
            self.session, self.timeout, self.verify = session, None, True

        def close(self) -> None:
            """The session outlives each request."""

    # A class of its own, since the injection is by class and would reach other users of PyGithub.
    class OwnRequester(Requester):
        pass

    OwnRequester.injectConnectionClasses(Connection, Connection)  # type: ignore[arg-type]
    return OwnRequester(None, api, 0, USER_AGENT, PAGE_SIZE, True, None, None)
