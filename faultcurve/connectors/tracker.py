"""What each tracker declares about itself, so that no other code need know it by name."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, get_args
from urllib.parse import SplitResult

import msgspec
from msgspec.structs import replace

from faultcurve.config.settings import IssueField, Outcome, Split
from faultcurve.connectors.reported_version import reported_version
from faultcurve.records import Issue, Release, SourceKind, TrackerName, VersionField

_Shape = TypeVar("_Shape")

Payload = dict[str, Any]
Note = Callable[[str, str], None]  # takes a warning's kind and message

# An issue or a pull request on GitHub, GitLab, Gitea or Bitbucket, as a page or in an API.
ITEM_PAGE = re.compile(
    r"https?://[^/]+/(?:(?:api/v\d/)?repos/)?(?P<repository>[^?#\s]{3,200}?)(?:/-)?"
    r"/(?P<kind>issues|pulls?|pull-requests|merge_requests|discussions|milestones|pipelines)"
    r"/(?P<number>\d+)(?:[/?#.]|$)"
)


@dataclass(frozen=True)
class VersionHints:
    """What helps to find the product's version in a report's text."""

    product: str = ""  # for a report that does not say which repository it is from
    headings: tuple[str, ...] = ()

    def version_in(self, text: object, repository: str = "") -> str | None:
        if not isinstance(text, str):
            return None
        return reported_version(text, repository or self.product, self.headings)


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """How a kind of source records its issues. The defaults are a plain table's."""

    default_split: Split | None = None  # None: by the version fields that are filled in
    # Labels mark the bugs and say why they were closed. If not, an issue with no type is a fault.
    uses_labels: bool = True
    types_are_optional: bool = False  # so having some, but no Bug, does not mean having no faults
    # If any, every issue is a fault but wishes and those with such a type or severity.
    non_faults: tuple[str, ...] = ()
    # For an issue closed with no resolution, given the outcomes of the resolutions in use.
    # A hand-kept table may note only the exceptions.
    closed_means_fixed: Callable[[Collection[Outcome | None]], bool] = lambda used: (
        "fixed" not in used
    )

    useful_columns: Mapping[IssueField, str]  # those that results depend on, with their titles
    key_column: str = "id"
    # Filled in for pull requests alone. None if the tracker has none, whatever a row links to.
    pull_request_columns: Set[str] | None = frozenset()
    # Fields of the tracker's own, by name, that say more about an issue's versions.
    is_version_field: Callable[[str], bool] = lambda name: False
    with_version_fields: Callable[[Issue, Mapping[str, object]], Issue] = lambda issue, _: issue
    names_have_commas: bool = False  # so a comma need not separate versions or components
    only_resolution_closes: bool = False  # whatever the status is called
    export_advice: str = ""
    # Whether that advice fits a header. Other trackers' exports can follow the same conventions.
    is_own_export: Callable[[Set[str]], bool] = lambda names: True
    export_caps: tuple[int, ...] = ()  # where exports stop unless told otherwise


@dataclass(frozen=True)
class XmlExport:
    entry: tuple[str, ...]  # the path from the root to an issue's element
    elements: Mapping[str, IssueField]
    attributes: Mapping[tuple[str, str], IssueField]
    unset_id: str | None = None  # an element with this id has no value, whatever its text
    custom_field: str | None = None  # the path to one, which has an id, a name and values


@dataclass(frozen=True)
class CustomFields:
    """How the setting `columns` applies to a tracker's replies."""

    # Those of a column's title, given the fields' names by id and the ids on an issue.
    ids: Callable[[str, Mapping[str, str], Collection[str]], list[str]]
    move: Callable[[Payload, Mapping[IssueField, list[str]]], Payload]  # to where they are read


@dataclass(frozen=True, kw_only=True)
class Tracker(Conventions):
    title: str

    address_forms: str
    # The root of its pages and the project, given an address and whether it must be this tracker's.
    read_address: Callable[[SplitResult, bool], tuple[str, str] | None]
    hosts: str  # a pattern for those that can be no other tracker
    search_parameters: str  # a pattern for those that narrow a page to some of the issues
    short_name: Callable[[str], str] = str  # of a project
    api: Callable[[str], str] = str  # from the root
    issue_page: str  # from {root} and {project}, leaving {key}
    token_variables: tuple[str, ...]

    dates_releases: bool = True
    version_fields: tuple[VersionField, ...] = ("affected_versions",)  # milestones aside

    # Functions of one entry of a reply. A malformed one raises ValueError.
    owns: Callable[[Payload], bool]
    is_whole: Callable[[Payload], bool]  # plainly an issue of its own, wherever it is found
    parse_issue: Callable[[Payload], Issue | None]  # None for a pull request
    embedded_releases: Callable[[Payload], Iterable[Release]] = lambda issue: ()
    # None for an entry that is no release.
    listed_releases: Callable[[Payload], Iterable[Release] | None] = lambda entry: None
    issue_url: Callable[[Payload], str | None] = lambda issue: None  # with {key} for any issue's
    repository: Callable[[Payload], str] = lambda issue: ""  # where numbers start again at 1
    as_rest: Callable[[Payload, Path, Note], Payload] = lambda issue, path, note: issue
    custom_fields: CustomFields | None = None
    # A type that saved issues decode into far more quickly, and its part that embeds releases.
    quick_shape: tuple[type, Callable[[Any], object]] | None = None
    bulk_query: Path | None = None  # SQL that reads a whole file of them

    owns_header: Callable[[Set[str]], bool]  # of a table, as `column_name` spells it
    xml: XmlExport | None = None

    def read(self, payload: Payload, hints: VersionHints) -> Issue | None:
        """The issue, with the version that its text states."""
        issue = self.parse_issue(payload)
        if not (issue and (body := payload.get("body"))):
            return issue
        return replace(issue, reported_version=hints.version_in(body, self.repository(payload)))


_TABLE = Conventions(useful_columns={"created": "created", "resolved": "resolved"})


@cache
def trackers() -> Mapping[TrackerName, Tracker]:
    """In the order in which they are guessed. No client library is imported."""
    return {n: import_module(f"faultcurve.connectors.{n}").TRACKER for n in get_args(TrackerName)}


def conventions_of(kind: SourceKind) -> Conventions:
    return _TABLE if kind == "table" or kind == "counts" else trackers()[kind]


def shaped(payload: object, shape: type[_Shape], what: str) -> _Shape:
    """The payload checked against its expected shape, or a ValueError naming the field at fault."""
    try:
        return msgspec.convert(payload, shape, strict=False)  # dumps have 1.0 or "1" for 1
    except msgspec.ValidationError as error:
        raise ValueError(f"not {what}: {error}") from None
