"""What a table's rows say of themselves: that one is a pull request, and which repository's.

A row is a pull request by its own address, its type, a column such as is_pull_request, or its
source and target branches. Repositories are told apart by the addresses or a Repository column.
"""

import re
from collections.abc import Sequence, Set
from functools import cache

from faultcurve.connectors.files.fields import is_nothing
from faultcurve.connectors.files.tables import Table, TableRow, cell_text, column_name
from faultcurve.connectors.tracker import ITEM_PAGE

_OWN_LINKS = ("htmlurl", "weburl", "permalink")
# These may as well lead to the fix of a true issue.
_OTHER_LINKS = (
    *("url", "link", "issueurl", "issuelink", "githuburl", "href"),
    *("pullrequesturl", "pullrequesthtmlurl"),
)
_REPOSITORIES = (
    *("repository", "repo", "repositoryurl", "repositoryname", "reponame"),
    *("repositoryfullname", "repositorynamewithowner", "projectpath"),
)
_YES_OR_NO = ("ispullrequest", "ispr", "ismergerequest", "ismr", "pullrequest", "mergerequest")
_KINDS = ("type", "kind", "issuetype", "itemtype", "typename", "recordtype", "workitemtype")
_PULL_REQUESTS = ("pullrequest", "pullrequests", "mergerequest", "mergerequests", "pull")
# Only a list of pull or merge requests has both of a pair.
_BRANCHES = (
    {"headrefname", "baserefname"},
    {"sourcebranch", "targetbranch"},
    {"headref", "baseref"},
)
_NODE_ID = re.compile(r"PR_|MDExOlB1bGxSZXF1ZXN0")  # GitHub's, new and old
_NO = ("", "false", "no", "0", "{}")


class Origins:
    """`marks` are the columns that the table's tracker fills in for pull requests alone."""

    def __init__(self, table: Table, marks: Set[str]) -> None:
        self._table, self._marks = table, marks
        self._lists_issues = cache(self._column_lists_issues)
        branches = next((pair for pair in _BRANCHES if pair <= set(table.header)), set())
        self._branches = branches
        self._telling = {*_OWN_LINKS, *_OTHER_LINKS, *_REPOSITORIES, *_YES_OR_NO, *_KINDS}
        self._telling |= {"nodeid", "id", *marks, *branches}
        self._header: Sequence[str] = ()
        self._positions: list[tuple[str, int]] = []

    def cells(self, row: TableRow) -> dict[str, str]:
        """The row's telling cells that are filled in, by column."""
        if row.header is not self._header:
            self._header = row.header
            self._positions = [(c, n) for n, c in enumerate(row.header) if c in self._telling]
        texts = ((column, cell_text(row.cells[n])) for column, n in self._positions)
        return {column: text for column, text in texts if text and not is_nothing(text)}

    def is_pull_request(self, cells: dict[str, str], numbers: Sequence[str]) -> bool:
        """`numbers` are the row's id and key."""
        if self._branches and self._branches <= cells.keys():
            return True
        for column, text in cells.items():
            if column in self._marks and text.lower() not in _NO:
                return True
            if column in _YES_OR_NO and text.lower() in ("true", "yes", "y", "t"):
                return column.startswith("is") or self._is_githubs
            if column in _YES_OR_NO and column.startswith("is") and text == "1":
                return True
            if column in _KINDS and self._names_a_pull_request(column, column_name(text)):
                return True
            if column in ("nodeid", "id") and _NODE_ID.match(text) and len(text) > 12:
                return True
        page = self._own_page(cells, numbers)
        return page is not None and page["kind"] != "issues"

    def repository(self, cells: dict[str, str], numbers: Sequence[str]) -> str:
        if page := self._own_page(cells, numbers):
            return page["repository"]
        named = next((cells[column] for column in _REPOSITORIES if column in cells), "")
        return re.sub(r"^https?://[^/]+/((api/v3/)?repos/)?", "", named)

    @property
    def _is_githubs(self) -> bool:
        """Elsewhere, "Pull request: yes" may say that an issue has one."""
        return not {"number", "htmlurl"}.isdisjoint(self._table.header)

    def _names_a_pull_request(self, column: str, kind: str) -> bool:
        """In a test team's table, PR is a problem report and MR a modification request."""
        return kind in _PULL_REQUESTS or (kind in ("pr", "mr") and self._lists_issues(column))

    def _own_page(self, cells: dict[str, str], numbers: Sequence[str]) -> re.Match[str] | None:
        for column in (*_OWN_LINKS, *_OTHER_LINKS):
            if column in cells and (page := ITEM_PAGE.match(cells[column])):
                if column in _OWN_LINKS or page["number"] in numbers:
                    return page
                if page["kind"] != "issues" and self._lists_issues(column):
                    return page
        return None

    def _column_lists_issues(self, column: str) -> bool:
        """Whether every row says there what it is, and some that they are issues."""
        has_issues = False
        for row in self._table.rows():
            if not (text := self.cells(row).get(column, "")):
                return False
            page = ITEM_PAGE.match(text)
            has_issues |= page["kind"] == "issues" if page else text.lower() == "issue"
        return has_issues
