"""GitHub's REST API, as an Enterprise Server serves it."""

import hashlib
from dataclasses import replace
from urllib.parse import urlencode

from tests.trackers.server import Reply
from tests.trackers.tracker import Tracker, parse_time

_REASONS = {"fixed": "completed", "wontfix": "not_planned"}
_NOT_FOUND = Reply({"message": "Not Found", "status": "404"}, 404)


class GitHub(Tracker):
    """Its versions are milestones; `add_version` also tags a commit and publishes a release."""

    token_variable = "GITHUB_TOKEN"
    label_query = "bug, crash"
    repository = "simulated/widget"

    def __init__(self, issues=(), **options):
        super().__init__(issues, **options)
        milestones = filter(None, (issue.get("milestone") for issue in self.issues.values()))
        # A backup holds each milestone as it was when each issue was saved: list the latest.
        by_closing = sorted(milestones, key=lambda milestone: milestone["closed_at"] or "")
        self.versions = {milestone["number"]: milestone for milestone in by_closing}
        self.releases = []  # newest first
        self.tags = []
        self.commits = {}
        self.has_issues = True
        self.lists_refs = True
        self.heaviest_page = 100  # one with more rows times out
        self.permissions = {"issues", "contents"}  # the token's
        self.former_names = set()
        self.quota = None  # requests left, if they are limited
        self.quota_resets_at = None

    @property
    def address(self):
        return f"{self.url}/{self.repository}"

    def number(self, issue):
        return issue["number"]

    def add_tag(self, name):
        sha = hashlib.sha1(f"{name} {self.now}".encode()).hexdigest()
        self.commits[sha] = {"sha": sha, "commit": {"committer": {"date": self.stamp()}}}
        self.tags.insert(0, {"name": name, "commit": {"sha": sha}})

    def add_release(self, tag, **fields):
        self.add_tag(tag)
        release = {"id": len(self.tags), "tag_name": tag, "draft": False, "prerelease": False}
        dates = {"created_at": "2001-01-01T00:00:00Z", "published_at": self.stamp()}
        self.releases.insert(0, release | dates | fields)

    def add_version(self, name):
        self.add_release(f"v{name}")
        key = max(self.versions, default=0) + 1
        milestone = {"number": key, "title": name, "state": "closed", "closed_at": self.stamp()}
        self.versions[key] = milestone
        return key

    def rename_version(self, version, name):
        self.versions[version]["title"] = name

    def merge_version(self, version, into):
        """Deleting a milestone leaves its issues without one."""
        deleted = self.versions.pop(version)
        for issue in self.issues.values():
            if issue["milestone"] == deleted:
                issue["milestone"] = None

    def new_issue(self, number, version):
        return {
            "id": 10_000 + number,
            "number": number,
            "title": f"Simulated issue {number}",
            "state": "open",
            "created_at": self.stamp(),
            "updated_at": self.stamp(),
            "closed_at": None,
            "labels": [{"name": "bug"}],
            "milestone": self.versions.get(version),
        }

    def edit(self, number, **fields):
        self.issues[number].update(fields, updated_at=self.stamp())

    def resolve(self, number, how="fixed"):
        reason = _REASONS.get(how, how)
        self.edit(number, state="closed", state_reason=reason, closed_at=self.stamp())

    def reopen(self, number):
        self.edit(number, state="open", state_reason="reopened")  # closed_at may well stay

    def label(self, number, *labels):
        self.edit(number, labels=[{"name": name} for name in ("bug", *labels)])

    def corrupt(self, number):
        self.issues[number] |= {"state": "closed", "closed_at": "yesterday"}

    def lists_issues(self, request):
        return request.path.endswith("/issues")

    def answer(self, request):
        reply = self._answer(request)
        return replace(reply, headers=reply.headers | {"X-GitHub-Enterprise-Version": "3.17.0"})

    def _answer(self, request):
        given = request.headers.get("Authorization")
        if given and given != f"Bearer {self.token}":
            return Reply({"message": "Bad credentials", "status": "401"}, 401)
        if refusal := self._spend_quota():
            return refusal
        for name in self.former_names:
            if (old := f"/repos/{name}/") in request.target:
                moved = self.url + request.target.replace(old, "/repositories/1/")
                return Reply({"message": "Moved Permanently"}, 301, {"Location": moved})
        path = f"{request.path}/".removeprefix(f"/api/v3/repos/{self.repository}/")
        path = path.removeprefix("/api/v3/repositories/1/").rstrip("/")
        needed = "issues" if path in ("issues", "milestones") else "contents"
        if given and needed not in self.permissions:
            refusal = {"message": "Resource not accessible by personal access token"}
            return Reply(refusal, 403, {"X-Accepted-GitHub-Permissions": f"{needed}=read"})
        return _NOT_FOUND if self.private and not given else self._route(path, request)

    def _spend_quota(self):
        if self.quota == 0 and self.now < self.quota_resets_at:
            reset = int(self.quota_resets_at.timestamp())
            headers = {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": reset}
            return Reply({"message": "API rate limit exceeded"}, 403, headers)
        self.quota = self.quota - 1 if self.quota else None
        return None

    def _route(self, path, request):
        if not path:
            return Reply({"full_name": self.repository, "has_issues": self.has_issues})
        if path == "git/matching-refs/tags" and self.lists_refs:
            return Reply([{"ref": f"refs/tags/{tag['name']}"} for tag in self.tags])
        if path == "issues":
            return self._issues(request)
        if path.startswith("commits/") and (commit := self.commits.get(path.partition("/")[2])):
            return Reply(commit)
        state = request.get("state", "open")
        milestones = [item for item in self.versions.values() if state in ("all", item["state"])]
        tags = sorted(self.tags, key=lambda tag: tag["name"], reverse=True)
        lists = {"releases": self.releases, "tags": tags, "milestones": milestones}
        if path not in lists:
            return _NOT_FOUND
        page, size = int(request.get("page", 1)), min(int(request.get("per_page", 30)), 100)
        if path == "releases" and (page - 1) * size >= 1000:
            return Reply({"message": "Only the first 1000 results are available."}, 422)
        more = {"page": page + 1} if len(lists[path]) > page * size else None
        return self._linked(lists[path][(page - 1) * size : page * size], path, request, more)

    def _issues(self, request):
        if "page" in request.terms and "after" not in request.terms:
            return Reply({"message": "Please use cursor based pagination."}, 422)
        state = request.get("state", "open")
        found = [issue for issue in self.visible() if state in ("all", issue["state"])]
        found = [issue for issue in found if self.has_issues or "pull_request" in issue]
        if since := request.get("since"):
            found = [i for i in found if parse_time(i["updated_at"]) > parse_time(since)]
        if labels := request.get("labels"):
            wanted = set(labels.split(","))
            found = [i for i in found if wanted <= {label["name"] for label in i["labels"]}]
        after = request.get("after", "")
        found = [issue for issue in found if _rank(issue) > after]
        found.sort(key=_rank, reverse=request.get("direction") != "asc")
        page = found[: min(int(request.get("per_page", 30)), self.page_cap)]
        self.served += map(self.number, page)
        more = {"after": _rank(page[-1]), "page": 2} if len(found) > len(page) else None
        return self._linked(page, "issues", request, more)

    def _linked(self, rows, path, request, more):
        if len(rows) > self.heaviest_page:
            return Reply({"message": "We couldn't respond to your request in time."}, 504)
        if more is None:
            return Reply(rows)
        link = f"{self.url}/api/v3/repositories/1/{path}?{urlencode(request.terms | more, True)}"
        return Reply(rows, headers={"Link": f'<{link}>; rel="next"'})


def _rank(issue):
    return f"{issue['created_at']} {issue['number']:09}"
