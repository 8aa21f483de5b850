"""Jira Data Center and Jira Cloud."""

import re
from base64 import b64encode
from zoneinfo import ZoneInfo

from tests.trackers.server import Reply
from tests.trackers.tracker import Tracker, parse_time

_RESOLUTIONS = {"fixed": "Fixed", "duplicate": "Duplicate", "wontfix": "Won't Fix"}
# Dates in quotes are not understood, on purpose: they would be read in the account's zone.
_JQL = re.compile(
    r'project = "(?P<project>\w+)"( AND \((?P<query>.+)\))?( AND updated >= (?P<updated>\d+))?'
    r"( AND created >= (?P<created>\d+))? ORDER BY created ASC, key ASC"
)


_GERMAN = {"Bug": "Fehler", "Fixed": "Behoben", "Duplicate": "Duplikat", "Open": "Offen"}
_TRANSLATED = ("issuetype", "resolution", "status", "priority")


def _error(status, message):
    return Reply({"errorMessages": [message], "errors": {}}, status)


class Jira(Tracker):
    deployment = "Server"
    token_variable = "JIRA_TOKEN"
    label_query = "labels = crash ORDER BY updated DESC"
    zone = ZoneInfo("America/Los_Angeles")
    result_window = 10_000
    is_german = False  # the account's language
    obeys_language = True
    scopes = ("read:jira-work", "read:jira-user")  # the token's

    def __init__(self, issues=(), *, context="", **options):
        super().__init__(issues, **options)
        self.context = context
        self.field_names = {"summary": "Summary", "description": "Description"}
        self.key = next((i["key"] for i in self.issues.values()), "SIM-1").rpartition("-")[0]
        for issue in self.issues.values():
            for version in issue["fields"]["versions"] + issue["fields"]["fixVersions"]:
                self.versions[version["id"]] = version

    @property
    def address(self):
        return f"{self.url}{self.context}/projects/{self.key}"

    def number(self, issue):
        return int(issue["key"].rpartition("-")[2])

    def stamp(self):
        return f"{self.now.astimezone(self.zone):%Y-%m-%dT%H:%M:%S.000%z}"

    def add_version(self, name):
        key = str(max(map(int, self.versions), default=0) + 1)
        day = f"{self.now:%Y-%m-%d}"
        self.versions[key] = {"id": key, "name": name, "released": True, "releaseDate": day}
        return key

    def rename_version(self, version, name):
        self.versions[version]["name"] = name

    def merge_version(self, version, into):
        for issue in self.issues.values():
            for field in ("versions", "fixVersions"):
                ids = {into if v["id"] == version else v["id"] for v in issue["fields"][field]}
                issue["fields"][field] = [self.versions[key] for key in sorted(ids)]
        del self.versions[version]

    def new_issue(self, number, version):
        fields = {
            "summary": f"Simulated issue {number}",
            "issuetype": {"name": "Bug"},
            "status": {"name": "Open", "statusCategory": {"key": "new"}},
            "created": self.stamp(),
            "updated": self.stamp(),
            "versions": [self.versions[version]] if version else [],
            "fixVersions": [],
        }
        return {"id": str(10_000 + number), "key": f"{self.key}-{number}", "fields": fields}

    def edit(self, number, **fields):
        self.issues[number]["fields"].update(fields, updated=self.stamp())

    def resolve(self, number, how="fixed"):
        self.edit(
            number,
            status={"name": "Resolved", "statusCategory": {"key": "done"}},
            resolution={"name": _RESOLUTIONS.get(how, how)},
            resolutiondate=self.stamp(),
            fixVersions=list(self.versions.values())[-1:],
        )

    def reopen(self, number):
        status = {"name": "Reopened", "statusCategory": {"key": "new"}}
        self.edit(number, status=status, resolution=None, resolutiondate=None)

    def label(self, number, *labels):
        self.edit(number, labels=list(labels))

    def corrupt(self, number):
        self.issues[number]["fields"]["resolutiondate"] = "yesterday"
        self.issues[number]["fields"]["resolution"] = {"name": "Fixed"}

    def lists_issues(self, request):
        return "/search" in request.path

    def answer(self, request):
        given = request.headers.get("Authorization")
        if given and given != self._authorization():
            return self._refuse(request)
        needed = "read:jira-user" if request.path.endswith("/myself") else "read:jira-work"
        if given and needed not in self.scopes:
            return Reply({"code": 401, "message": "Unauthorized; scope does not match"}, 401)
        return self._route(request, is_allowed=bool(given) or not self.private)

    def _authorization(self):
        return f"Bearer {self.token}"

    def _refuse(self, request):
        return _error(401, "You are not authenticated.")

    def _route(self, request, is_allowed):
        path = request.path.removeprefix(f"{self.context}/rest/api/2/")
        if path == "serverInfo":
            return Reply({"deploymentType": self.deployment, "serverTime": self.stamp()})
        if path == "field":
            return Reply([{"id": key, "name": name} for key, name in self.field_names.items()])
        if path in _TRANSLATED:
            used = filter(None, (issue["fields"].get(path) for issue in self.issues.values()))
            return Reply([self._translated(path, value, request) for value in used])
        if path == "myself":
            return Reply({"name": "simulated"})
        if path == f"project/{self.key}/versions" and is_allowed:
            return Reply(list(self.versions.values()))
        if path.startswith("search"):
            jql = _JQL.fullmatch(request.get("jql"))
            if not jql or (jql["query"] and not re.fullmatch(r"labels = \w+", jql["query"])):
                return _error(400, "Error in the JQL Query.")
            is_known = jql["project"] == self.key and is_allowed
            return self._search(path, request, self._matching(jql) if is_known else None)
        return _error(404, "No project could be found.")

    def _search(self, path, request, found):
        if path != "search":
            return _error(404, "No such resource.")
        if found is None:
            return _error(400, "The value does not exist for the field 'project'.")
        start, size = int(request.get("startAt", 0)), self._size(request)
        if start + size > self.result_window:
            return _error(500, "Result window is too large.")
        issues = self._rendered(found[start : start + size], request)
        return Reply({"startAt": start, "maxResults": size, "total": len(found), "issues": issues})

    def _size(self, request):
        return min(int(request.get("maxResults", 50)), self.page_cap)

    def _matching(self, jql):
        found = self.visible()
        if jql["query"]:
            label = jql["query"].split()[-1]
            found = [issue for issue in found if label in issue["fields"].get("labels", ())]
        for field in ("updated", "created"):
            if jql[field]:
                found = [i for i in found if _milliseconds(i, field) >= int(jql[field])]
        return sorted(found, key=self._rank)

    def _rank(self, issue):
        return _milliseconds(issue, "created"), self.number(issue)

    def _rendered(self, issues, request):
        wanted = set(",".join(request.terms.get("fields", ())).split(","))
        if "status" in wanted:
            self.served += map(self.number, issues)

        def shown(fields):
            return {k: self._translated(k, v, request) for k, v in fields.items() if k in wanted}

        return [issue | {"fields": shown(issue["fields"])} for issue in issues]

    def _translated(self, field, value, request):
        if not (self.is_german and field in _TRANSLATED and value):
            return value
        asked = [request.headers.get(h) for h in ("Accept-Language", "X-Force-Accept-Language")]
        if self.obeys_language and asked == ["en", "true"]:
            return value
        original = {"untranslatedName": value["name"]} if field == "issuetype" else {}
        return value | original | {"name": _GERMAN.get(value["name"], value["name"])}


class JiraCloud(Jira):
    deployment = "Cloud"
    email = "simulated@example.test"

    @property
    def address(self):
        return f"{self.url}/jira/software/c/projects/{self.key}/issues"

    def _authorization(self):
        return "Basic " + b64encode(f"{self.email}:{self.token}".encode()).decode()

    def _refuse(self, request):
        """An expired token is answered as a stranger would be, with one header to tell."""
        if request.headers["Authorization"].startswith("Bearer"):
            return super()._refuse(request)
        reply = self._route(request, is_allowed=not self.private)
        reply.headers["X-Seraph-LoginReason"] = "AUTHENTICATED_FAILED"
        return reply

    def _search(self, path, request, found):
        if path != "search/jql":
            return _error(410, "The requested API has been removed.")
        after = tuple(map(int, request.get("nextPageToken", "0-0").split("-")))
        left = [issue for issue in found or () if self._rank(issue) > after]
        page = left[: self._size(request)]
        reply = {"issues": self._rendered(page, request)}
        if len(left) > len(page):
            reply["nextPageToken"] = "{}-{}".format(*self._rank(page[-1]))
        return Reply(reply)


def _milliseconds(issue, field):
    return int(parse_time(issue["fields"][field]).timestamp() * 1000)
