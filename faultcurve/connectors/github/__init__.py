"""GitHub and GitHub Enterprise Server: its addresses, conventions and exports."""

import re
from collections.abc import Set
from urllib.parse import SplitResult, unquote

from faultcurve.connectors.address import origin
from faultcurve.connectors.github import payload
from faultcurve.connectors.tracker import Tracker

_PUBLIC = "https://github.com"
_HOSTS = frozenset({"github.com", "www.github.com", "api.github.com"})
_REPOSITORY = re.compile(r"/(?P<repository>[\w.-]+/[\w.-]+?)(\.git)?(/(?P<page>[^/]+).*)?")
_REPOSITORY_PAGES = {None, "issues", "pulls", "releases", "tags", "milestones", "labels", "tree"}
_NOT_GITHUB = re.compile(
    r"(?i)^(\w+\.)*(jira|bugzilla|gitlab|bitbucket|codeberg)\.|\.atlassian\.net\b"
    r"|^[^/]*/(jira|bugzilla|secure)/|\.(cgi|jspa)$"
)
# Beside other columns than GitHub's, these link to the fix of a true issue.
_PULL_REQUEST = frozenset({"pullrequest", "pullrequesturl", "ispullrequest"})


def _read_address(parts: SplitResult, is_certain: bool) -> tuple[str, str] | None:
    """On an unknown host, only a page that could hardly be anything else."""
    api = "/repos/" if parts.hostname == "api.github.com" else "/api/v3/repos/"
    if not (page := _REPOSITORY.fullmatch(re.sub(f"^{api}", "/", unquote(parts.path)))):
        return None
    is_likely = page["page"] in _REPOSITORY_PAGES and not _NOT_GITHUB.search(
        parts.netloc + parts.path
    )
    root = _PUBLIC if parts.netloc.lower() in _HOSTS else origin(parts)
    return (root, page["repository"]) if is_certain or is_likely else None


def _owns_header(names: Set[str]) -> bool:
    return names >= {"number", "state", "createdat"} and bool(
        names & {"statereason", *_PULL_REQUEST}
    )


TRACKER = Tracker(
    title="GitHub",
    address_forms=f"{_PUBLIC}/OWNER/REPO",
    read_address=_read_address,
    hosts=_HOSTS,
    search_parameters="q",
    short_name=lambda repository: repository.partition("/")[2],
    api=lambda root: "https://api.github.com" if root == _PUBLIC else f"{root}/api/v3",
    issue_page="{root}/{project}/issues/{{key}}",
    token_variables=("GITHUB_TOKEN", "GH_TOKEN"),
    default_split="window",
    types_are_optional=True,
    closed_means_fixed=lambda used: True,
    owns=payload.owns,
    is_whole=payload.is_whole,
    parse_issue=payload.parse_issue,
    embedded_releases=payload.embedded_releases,
    listed_releases=payload.listed_releases,
    issue_url=payload.issue_url,
    repository=payload.repository,
    as_rest=payload.as_rest,
    owns_header=_owns_header,
    useful_columns={"created": "created_at", "resolved": "closed_at"},
    pull_request_columns=_PULL_REQUEST | {"pullrequesthtmlurl", "mergedat", "headrefname"},
    export_caps=(30,),
)
