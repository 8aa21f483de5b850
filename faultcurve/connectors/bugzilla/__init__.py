"""Bugzilla: its addresses, conventions and exports."""

import re
from collections.abc import Set
from urllib.parse import SplitResult, parse_qs

from faultcurve.connectors.address import origin
from faultcurve.connectors.bugzilla import payload, status_flags
from faultcurve.connectors.tracker import Tracker, XmlExport
from faultcurve.errors import InputError

_PAGE = re.compile(r"(?P<context>.*?)(/\w+\.cgi|/rest(\.cgi)?/bug)?")
_OWN_COLUMNS = {"opendate", "changed", "shortdesc", "bugstatus", "targetmilestone", "creationts"}


def _read_address(parts: SplitResult, is_certain: bool) -> tuple[str, str] | None:
    products = set(parse_qs(parts.query.replace(";", "&")).get("product", ()))
    if len(products) > 1:
        raise InputError(
            f"The address names several products ({', '.join(sorted(products))}). "
            "Add each as a project of its own."
        )
    page = _PAGE.fullmatch(parts.path)
    return (origin(parts) + page["context"], products.pop()) if page and products else None


def _owns_header(names: Set[str]) -> bool:
    return bool(names & {"bugid", "id"} and names & _OWN_COLUMNS) or names >= {"bugid", "opened"}


TRACKER = Tracker(
    title="Bugzilla",
    address_forms="https://HOST/buglist.cgi?product=PRODUCT",
    read_address=_read_address,
    hosts=r"bugzilla\.(mozilla\.org|redhat\.com)",
    search_parameters=r"component|version|resolution|bug_\w+|keywords|f1",
    api=lambda root: f"{root}/rest/",
    issue_page="{root}/show_bug.cgi?id={{key}}",
    token_variables=("BUGZILLA_API_KEY",),
    default_split="affected",
    uses_labels=False,
    non_faults=("task",),
    closed_means_fixed=lambda used: not used,
    dates_releases=False,
    owns=payload.owns,
    # Comments and attachments too have an id and a creation time, and name their bug.
    is_whole=lambda entry: "creation_time" in entry and "id" in entry and "bug_id" not in entry,
    parse_issue=payload.parse_issue,
    owns_header=_owns_header,
    useful_columns={
        "created": "Opened",
        "resolution": "Resolution",
        "severity": "Severity",
        "affected_versions": "Version",
        "resolved": "Last Resolved",
    },
    pull_request_columns=None,
    is_version_field=lambda name: name == "product" or status_flags.is_flag(name),
    with_version_fields=status_flags.with_flagged_versions,
    names_have_commas=True,
    only_resolution_closes=True,  # VERIFIED is open at some sites
    export_advice='Add columns with "Change Columns" below the bug list, or with '
    "&columnlist=opendate,version,bug_severity,bug_status,resolution,cf_last_resolved in its "
    "address, and export again (only some sites have Last Resolved). ",
    export_caps=(500, 10_000),
    xml=XmlExport(
        ("bugzilla", "bug"),
        {
            "bug_id": "id",
            "short_desc": "title",
            "bug_type": "type",
            "bug_severity": "severity",
            "bug_status": "status",
            "resolution": "resolution",
            "creation_ts": "created",
            "delta_ts": "updated",
            "cf_last_resolved": "resolved",
            "version": "affected_versions",
            "target_milestone": "fixed_versions",
            "component": "components",
            "keywords": "labels",
            "dup_id": "duplicate_of",
        },
        {},
    ),
)
