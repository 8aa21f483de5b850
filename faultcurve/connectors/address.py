"""Which tracker and project an address means, as people copy it from a browser."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

from faultcurve.errors import InputError
from faultcurve.records import TrackerName


@dataclass(frozen=True)
class Address:
    tracker: TrackerName
    root: str  # the root of the tracker's pages, with no final slash
    project: str  # Jira's key, Bugzilla's product, or GitHub's OWNER/REPO

    @property
    def name(self) -> str:
        """The project's default name in the settings."""
        name = self.project.partition("/")[2] if self.tracker == "github" else self.project
        return name.lower()

    @property
    def site(self) -> str:
        """The host and port that requests go to."""
        api = urlsplit("https://api.github.com" if self.root == "https://github.com" else self.root)
        return f"{api.hostname}:{api.port or (443 if api.scheme == 'https' else 80)}"

    @property
    def identity(self) -> tuple[str, str, str]:
        """The trackers match a project's name in any letter case."""
        return self.tracker, self.root, self.project.casefold()


_FORMS: dict[TrackerName, str] = {
    "jira": "https://HOST/projects/KEY or https://HOST/browse/KEY for Jira",
    "bugzilla": "https://HOST/buglist.cgi?product=PRODUCT for Bugzilla",
    "github": "https://github.com/OWNER/REPO for GitHub",
}
_SECRET_PARAMETER = re.compile(r"(?i)(^|[&;])(\w*(api_?key|password)|(access|bugzilla)_token)=")
_SEARCH_TERM = re.compile(
    r"(^|[&;])(q|jql|filter|component|version|resolution|bug_\w+|keywords|f1)="
)
_KEY = r"(?P<key>[A-Za-z]\w*)"
_JIRA_PAGE = re.compile(
    r"(?P<context>.*?)(/jira/(software|core|servicedesk|polaris)(/c)?)?"
    rf"/(projects|browse|rest/api/\w+/project)/{_KEY}(-\d+)?(/.*)?"
)
_JIRA_SEARCH = re.compile(r"(?P<context>.*?)/(issues|secure/\w+\.jspa)")
_JQL_PROJECT = re.compile(rf"""(?i)\s*project\s*=\s*["']?{_KEY}["']?\s*($|and\b|order\b)""")
_BUGZILLA_PAGE = re.compile(r"(?P<context>.*?)(/\w+\.cgi|/rest/bug)?")
_REPOSITORY = re.compile(r"/(?P<repository>[\w.-]+/[\w.-]+?)(\.git)?(/(?P<page>[^/]+).*)?")
_REPOSITORY_PAGES = {None, "issues", "pulls", "releases", "tags", "milestones", "labels", "tree"}
_NOT_GITHUB = re.compile(
    r"(?i)^(\w+\.)*(jira|bugzilla|gitlab|bitbucket|codeberg)\.|\.atlassian\.net\b"
    r"|^[^/]*/(jira|bugzilla|secure)/|\.(cgi|jspa)$"
)


def parse_address(url: str, tracker: TrackerName | None = None) -> Address:
    """Read the address as that tracker's, or whichever it looks like. Search terms are ignored."""
    parts = _split(url)
    if parts.hostname in ("github.com", "www.github.com", "api.github.com"):
        tracker = tracker or "github"
    if tracker:
        address = _READERS[tracker](parts)
    else:
        address = _jira(parts) or _bugzilla(parts) or _enterprise_github(parts)
    if address is None:
        forms = _FORMS[tracker] if tracker else "; ".join(_FORMS.values())
        raise InputError(
            f"Cannot tell which project {_origin(parts)}{parts.path} means. "
            f"Give the address of the project's own page: {forms}."
        )
    return address


def has_search_terms(url: str) -> bool:
    """Whether the page that it was copied from showed only some of the project's issues."""
    return bool(_SEARCH_TERM.search(urlsplit(url).query))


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
        raise InputError(
            "The address holds a user name, password or token, which would be stored with the "
            "settings. Take it out, and put the token in JIRA_TOKEN, BUGZILLA_API_KEY or "
            "GITHUB_TOKEN, or in the variable that the setting token_env names."
        )
    return parts._replace(path=parts.path.rstrip("/"))


def _origin(parts: SplitResult) -> str:
    return f"{parts.scheme}://{parts.netloc.lower()}"


def _jira(parts: SplitResult) -> Address | None:
    if page := _JIRA_PAGE.fullmatch(parts.path):
        key = page["key"]
    elif (page := _JIRA_SEARCH.fullmatch(parts.path)) and (searched := _searched_key(parts.query)):
        key = searched
    else:
        return None
    is_cloud = str(parts.hostname).endswith(".atlassian.net")
    return Address("jira", _origin(parts) + ("" if is_cloud else page["context"]), key.upper())


def _searched_key(query: str) -> str | None:
    terms = parse_qs(query)
    match = re.fullmatch(_KEY, terms.get("projectKey", [""])[0]) or _JQL_PROJECT.match(
        terms.get("jql", [""])[0]
    )
    return match["key"] if match else None


def _bugzilla(parts: SplitResult) -> Address | None:
    products = set(parse_qs(parts.query.replace(";", "&")).get("product", ()))
    if len(products) > 1:
        raise InputError(
            f"The address names several products ({', '.join(sorted(products))}). "
            "Add each as a project of its own."
        )
    page = _BUGZILLA_PAGE.fullmatch(parts.path)
    if not (page and products):
        return None
    return Address("bugzilla", _origin(parts) + page["context"], products.pop())


def _github(parts: SplitResult) -> Address | None:
    is_public = re.fullmatch(r"((www|api)\.)?github\.com", parts.netloc.lower())
    api = "/repos/" if parts.hostname == "api.github.com" else "/api/v3/repos/"
    path = unquote(parts.path)
    if not (page := _REPOSITORY.fullmatch(re.sub(f"^{api}", "/", path))):
        return None
    root = "https://github.com" if is_public else _origin(parts)
    return Address("github", root, page["repository"])


def _enterprise_github(parts: SplitResult) -> Address | None:
    """On an unknown host, only a page that could hardly be anything else."""
    page = _REPOSITORY.fullmatch(parts.path.removeprefix("/api/v3/repos"))
    if page and page["page"] in _REPOSITORY_PAGES:
        return None if _NOT_GITHUB.search(parts.netloc + parts.path) else _github(parts)
    return None


_READERS: dict[TrackerName, Callable[[SplitResult], Address | None]] = {
    "jira": _jira,
    "bugzilla": _bugzilla,
    "github": _github,
}
