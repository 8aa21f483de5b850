"""Jira Server, Data Center and Cloud: its addresses, conventions and exports."""

import re
from pathlib import Path
from urllib.parse import SplitResult, parse_qs

from faultcurve.connectors.address import origin
from faultcurve.connectors.jira import custom_fields, payload
from faultcurve.connectors.tracker import CustomFields, Tracker, XmlExport
from faultcurve.errors import InputError
from faultcurve.translations import titles
from faultcurve.vocabulary import plain

_KEY = r"(?P<key>[A-Za-z]\w*)"
_PAGE = re.compile(
    r"(?P<context>.*?)(/jira/(software|core|servicedesk|polaris)(/c)?)?"
    rf"/(projects|browse|rest/api/\w+/project)/{_KEY}(-\d+)?(/.*)?"
)
_KEY_COLUMNS = {"issuekey", *map(plain, titles("key"))}
_OWN_COLUMNS = {*_KEY_COLUMNS, "affectsversions", "fixversions", "lastviewed", "statuscategory"}
_SEARCH = re.compile(rf"(?P<context>.*?)/(issues(/{_KEY}-\d+)?|secure/\w+\.jspa)")
# Quoted text and negated clauses are matched too, only so that they are passed over.
_QUOTED = r""""[^"]*"|'[^']*'"""
_JQL_PROJECTS = re.compile(
    rf"""(?i)(?P<negated>\bnot[\s(]+)?(?<![\w.])(project|"project")\s*"""
    rf"(=\s*(?P<one>{_QUOTED}|\w+)|\bin\s*\((?P<list>[^()]*)\))|{_QUOTED}"
)


def _read_address(parts: SplitResult, is_certain: bool) -> tuple[str, str] | None:
    if page := _PAGE.fullmatch(parts.path):
        key = page["key"]
    elif (page := _SEARCH.fullmatch(parts.path)) and (
        searched := page["key"] or _searched_key(parts.query)
    ):
        key = searched
    else:
        return None
    is_cloud = str(parts.hostname).endswith(".atlassian.net")
    return (origin(parts) + ("" if is_cloud else page["context"]), key.upper())


def _searched_key(query: str) -> str | None:
    terms = parse_qs(query)
    named = terms.get("projectKey") or [
        name.strip().strip("\"'")
        for clause in _JQL_PROJECTS.finditer(terms.get("jql", [""])[0])
        if not clause["negated"]
        for name in filter(None, (clause["one"] or clause["list"] or "").split(","))
    ]
    named = named or [issue.rpartition("-")[0] for issue in terms.get("selectedIssue", ())]
    if len(keys := sorted(set(map(str.upper, named)))) > 1:
        raise InputError(
            f"The address names several projects ({', '.join(keys)}). "
            "Add each as a project of its own."
        )
    return keys[0] if keys and re.fullmatch(_KEY, keys[0]) else None


TRACKER = Tracker(
    title="Jira",
    address_forms="https://HOST/projects/KEY or https://HOST/browse/KEY",
    read_address=_read_address,
    hosts=r"[\w-]+\.atlassian\.net|api\.atlassian\.com",
    search_parameters="jql|filter",
    issue_page="{root}/browse/{{key}}",
    token_variables=("JIRA_TOKEN", "JIRA_API_TOKEN"),
    default_split="affected",
    uses_labels=False,
    closed_means_fixed=lambda used: not used,
    version_fields=("affected_versions", "fixed_versions"),
    owns=payload.owns,
    is_whole=lambda entry: payload.owns(entry) and "created" in entry["fields"],
    parse_issue=payload.parse_issue,
    embedded_releases=payload.embedded_releases,
    listed_releases=payload.listed_releases,
    issue_url=payload.issue_url,
    custom_fields=CustomFields(custom_fields.field_ids, custom_fields.with_columns),
    quick_shape=(
        payload.JiraIssue,
        lambda issue: (issue.fields.versions, issue.fields.fix_versions),
    ),
    bulk_query=Path(__file__).with_name("bulk.sql"),
    owns_header=lambda names: (
        bool(names & _OWN_COLUMNS) or names >= {"issueid", "summary", "created"}
    ),
    useful_columns={
        "created": "Created",
        "type": "Issue Type",
        "resolution": "Resolution",
        "resolved": "Resolved",
        "affected_versions": "Affects Version/s",
    },
    pull_request_columns=None,
    key_column="Issue key",
    names_have_commas=True,
    export_advice='Export from Jira with "CSV (all fields)". ',
    is_own_export=lambda names: not names.isdisjoint({*_KEY_COLUMNS, "key", "issuetype"}),
    export_caps=(1000,),
    xml=XmlExport(
        ("rss", "channel", "item"),
        {
            "key": "key",
            "summary": "title",
            "type": "type",
            "priority": "severity",
            "status": "status",
            "resolution": "resolution",
            "created": "created",
            "updated": "updated",
            "resolved": "resolved",
            "version": "affected_versions",
            "fixVersion": "fixed_versions",
            "component": "components",
            "labels/label": "labels",
        },
        {("key", "id"): "id", ("statusCategory", "key"): "status_category"},
        unset_id="-1",  # "Unresolved", in any language
        custom_field="customfields/customfield",
    ),
)
