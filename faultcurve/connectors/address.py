"""Which tracker and project an address means, as people copy it from a browser."""

import re
from dataclasses import dataclass
from urllib.parse import SplitResult, urlsplit

from faultcurve.config.settings import without_git_remote
from faultcurve.connectors.tracker import Tracker, trackers
from faultcurve.errors import InputError
from faultcurve.records import TrackerName


@dataclass(frozen=True)
class Address:
    tracker: TrackerName
    root: str  # the root of the tracker's pages, with no final slash
    project: str  # as the tracker's API names it

    @property
    def name(self) -> str:
        """The project's default name in the settings."""
        return self.traits.short_name(self.project).lower()

    @property
    def traits(self) -> Tracker:
        return trackers()[self.tracker]

    @property
    def api(self) -> str:
        return self.traits.api(self.root)

    @property
    def site(self) -> str:
        """The host and port that requests go to."""
        _, host, port = endpoint(self.api)
        return f"{host}:{port}"

    @property
    def identity(self) -> tuple[str, str, str]:
        """The trackers match a project's name in any letter case."""
        return self.tracker, self.root, self.project.casefold()


_SECRET_PARAMETER = re.compile(r"(?i)(^|[&;])(\w*(api_?key|password)|(access|bugzilla)_token)=")


def parse_address(url: str, tracker: TrackerName | None = None) -> Address:
    """Read the address as that tracker's, or whichever it looks like. Search terms are ignored."""
    if tracker and tracker not in trackers():
        raise InputError(
            f"There is no tracker {tracker!r}. Use one of {', '.join(trackers())}, or read "
            "an export of its issues."
        )
    parts = _split(without_git_remote(url))
    tracker = tracker or tracker_of_host(parts.hostname)
    tried = {tracker: trackers()[tracker]} if tracker else trackers()
    for name, candidate in tried.items():
        if found := candidate.read_address(parts, tracker is not None):
            return Address(name, *found)
    forms = "; ".join(f"{other.address_forms} for {other.title}" for other in tried.values())
    raise InputError(
        f"Cannot tell which project {origin(parts)}{parts.path} means. "
        f"Give the address of the project's own page: {forms}."
    )


def tracker_of_host(host: str | None) -> TrackerName | None:
    """The tracker that the host's name leaves no doubt about."""
    known = (name for name, other in trackers().items() if re.fullmatch(other.hosts, str(host)))
    return next(known, None)


def has_search_terms(url: str) -> bool:
    """Whether the page that it was copied from showed only some of the project's issues."""
    names = "|".join(tracker.search_parameters for tracker in trackers().values())
    return bool(re.search(f"(^|[&;])({names})=", urlsplit(url).query))


def _split(url: str) -> SplitResult:
    """No message here repeats the address, which may hold a secret."""
    try:
        parts = urlsplit(url.strip())
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_web = False
    if not is_web:
        raise InputError("A tracker's address has the form https://HOST[:PORT]/PATH.")
    if "@" in parts.netloc or _SECRET_PARAMETER.search(parts.query):
        usual = ", ".join(tracker.token_variables[0] for tracker in trackers().values())
        raise InputError(
            "The address holds a user name, password or token, which would be stored with the "
            f"settings. Take it out, and put the token in {usual} "
            "or in the variable that the setting token_env names."
        )
    return parts._replace(path=parts.path.rstrip("/"))


def origin(parts: SplitResult) -> str:
    return f"{parts.scheme}://{parts.netloc.lower()}"


def endpoint(url: str) -> tuple[str, str | None, int]:
    """The scheme, host and port."""
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)
