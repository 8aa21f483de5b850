"""GitHub and GitHub Enterprise Server: its addresses, conventions and exports."""

import re
from collections.abc import Set
from urllib.parse import SplitResult, unquote

from faultcurve.connectors.address import origin
from faultcurve.connectors.github import payload
from faultcurve.connectors.tracker import Tracker

# GitHub's own sites, whose API is on a host of its own: github.com and those with data residency.
_HOSTED = r"(www\.|api\.)?(?P<site>github\.com|[\w-]+\.ghe\.com)"
# First parts of a path that are GitHub's own pages, and no account's.
_NO_OWNER = re.compile(
    r"(?i)(orgs|organizations|users|enterprises|settings|notifications|topics|collections"
    r"|trending|marketplace|sponsors|stars|features|login)/"
)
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
    hosted = re.fullmatch(_HOSTED, parts.netloc.lower())
    api = "/repos/" if hosted and hosted[1] == "api." else "/api/v3/repos/"
    page = _REPOSITORY.fullmatch(re.sub(f"^{api}", "/", unquote(parts.path)))
    if not page or _NO_OWNER.match(page["repository"]):
        return None
    is_likely = page["page"] in _REPOSITORY_PAGES and not _NOT_GITHUB.search(
        parts.netloc + parts.path
    )
    root = f"https://{hosted['site']}" if hosted else origin(parts)
    return (root, page["repository"]) if is_certain or is_likely else None


def _api(root: str) -> str:
    hosted = re.fullmatch(f"https://{_HOSTED}", root)
    return f"https://api.{hosted['site']}" if hosted else f"{root}/api/v3"


def _owns_header(names: Set[str]) -> bool:
    return names >= {"number", "state", "createdat"} and bool(
        names & {"statereason", *_PULL_REQUEST}
    )


TRACKER = Tracker(
    title="GitHub",
    address_forms="https://github.com/OWNER/REPO",
    read_address=_read_address,
    hosts=_HOSTED,
    search_parameters="q",
    short_name=lambda repository: repository.partition("/")[2],
    api=_api,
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
