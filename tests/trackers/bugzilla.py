"""Stock Bugzilla 5.0, and Mozilla's and Red Hat's variants."""

import re

from tests.trackers.server import Reply
from tests.trackers.tracker import Tracker, parse_time


def error(status, code, message):
    return Reply({"error": True, "code": code, "message": message}, status)


_DST_GAP = error(200, 100500, "Invalid local time for date in time zone: America/Los_Angeles\n")


class Bugzilla(Tracker):
    default_cap = 10_000
    token_variable = "BUGZILLA_API_KEY"
    label_query = "keywords=crash"
    context = "/bugs"
    inlines_history = False
    rewrites_rest = True  # `rest.cgi/` is always there

    def __init__(self, issues=(), **options):
        super().__init__(issues, **options)
        self.product = next((bug["product"] for bug in self.issues.values()), "Simulated Widget")
        self.versions = dict(enumerate(sorted({b["version"] for b in self.issues.values()}), 1))
        self.corrupted = set()

    @property
    def address(self):
        return f"{self.url}{self.context}/buglist.cgi?product={self.product.replace(' ', '%20')}"

    def number(self, bug):
        return bug["id"]

    def add_version(self, name):
        self.versions[key := max(self.versions, default=0) + 1] = name
        return key

    def rename_version(self, version, name):
        for bug in self.issues.values():
            if bug["version"] == self.versions[version]:
                bug["version"] = name
        self.versions[version] = name

    def merge_version(self, version, into):
        self.rename_version(version, self.versions[into])
        del self.versions[version]

    def new_issue(self, number, version):
        return {
            "id": number,
            "product": self.product,
            "component": "Core",
            "summary": f"Simulated bug {number}",
            "status": "CONFIRMED",
            "is_open": True,
            "resolution": "",
            "severity": "normal",
            "version": self.versions.get(version, "unspecified"),
            "target_milestone": "---",
            "creation_time": self.stamp(),
            "last_change_time": self.stamp(),
            "history": [],
        }

    def edit(self, number, **fields):
        bug = self.issues[number]
        changes = [
            {"field_name": name, "removed": bug.get(name, ""), "added": value}
            for name, value in fields.items()
            if isinstance(value, str) and value != bug.get(name)
        ]
        bug["history"].append({"when": self.stamp(), "changes": changes})
        bug.update(fields, last_change_time=self.stamp())

    def resolve(self, number, how="fixed"):
        self.edit(number, status="RESOLVED", resolution=how.upper(), is_open=False)

    def reopen(self, number):
        self.edit(number, status="CONFIRMED", resolution="", is_open=True)

    def label(self, number, *labels):
        self.edit(number, keywords=list(labels))

    def corrupt(self, number):
        self.corrupted.add(number)

    def lists_issues(self, request):
        return request.path.endswith(("/rest/bug", "/rest.cgi/bug"))

    def key_in(self, request):
        """A key in a header is ignored."""
        return request.get("Bugzilla_api_key")

    def answer(self, request):
        if "/rest/" in request.path and not self.rewrites_rest:
            return Reply("<html>Not Found</html>", 404)
        path, key = (
            re.sub(rf"^{self.context}/rest(\.cgi)?/", "", request.path),
            self.key_in(request),
        )
        if "text/html" in request.headers.get("Accept", ""):
            return Reply("<html>The REST browser</html>")
        if key and key != self.token:
            return error(400, 306, "The API key you specified is invalid.")
        if path == "version":
            return Reply({"version": "5.0.6"})
        if self.private and not key:
            return error(401, 410, "You must log in before using this part of Bugzilla.")
        if path == "time":
            return Reply({"db_time": None, "web_time": self.stamp(), "tz_name": "UTC"})
        if path == "product":
            return Reply({"products": self._products(request.get("names"))})
        if path == "bug":
            return self._search(request)
        if first := re.fullmatch(r"bug/(\d+)/history", path):
            return self._histories([first[1], *request.terms.get("ids", ())])
        return error(404, 32614, "A REST API resource was not found.")

    def _products(self, name):
        versions = [{"id": key, "name": name} for key, name in self.versions.items()]
        product = {"versions": versions, "milestones": [{"id": 1, "name": "---"}]}
        return [product] if name.lower() == self.product.lower() else []

    def _search(self, request):
        product = request.get("product").lower()
        found = [bug for bug in self.visible() if bug["product"].lower() == product]
        if not request.get("last_change_time", "Z").endswith("Z"):
            return error(400, 56, "This stand-in refuses to guess a time zone.")
        conditions, joined_by = _conditions(request), request.get("j_top")
        found = [bug for bug in found if _meets(bug, iter(conditions), joined_by)]
        for field in {"version", "target_milestone"} & request.terms.keys():
            wanted = request.terms[field]
            found = [bug for bug in found if bug[field] in wanted]
        if ids := request.get("id"):
            wanted = set(map(int, ids.split(",")))
            found = [bug for bug in found if bug["id"] in wanted]
        if keyword := request.get("keywords"):
            found = [bug for bug in found if keyword in bug.get("keywords", ())]
        found.sort(key=self.number, reverse=request.get("order") != "bug_id")
        page = found[: min(int(request.get("limit", 0)) or self.page_cap, self.page_cap)]
        fields = set(request.get("include_fields").split(","))
        if "status" in fields:
            if self.corrupted.intersection(map(self.number, page)):
                return _DST_GAP
            self.served += map(self.number, page)
        fields -= set() if self.inlines_history else {"history"}
        return Reply({"bugs": [self.rendered(bug, fields) for bug in page]})

    def rendered(self, bug, fields):
        return {name: value for name, value in bug.items() if name in fields}

    def _histories(self, ids):
        if not all(map(str.isdigit, ids)) or len(ids) > 100:
            return error(400, 100, "Not a valid bug number or alias.")
        for number in map(int, ids):
            if number not in self.issues:
                return error(404, 101, f"Bug #{number} does not exist.")
            if number in self.hidden:
                return error(401, 102, f"You are not authorized to access bug #{number}.")
        bugs = [{"id": n, "history": self.issues[n]["history"]} for n in map(int, ids)]
        return Reply({"bugs": bugs})


def _conditions(request):
    """Times become conditions, numbered on from the count of the others, whatever is there."""
    numbered = {}
    for name, (value, *_) in request.terms.items():
        if part := re.fullmatch(r"([fovnj])(\d+)", name):
            numbered.setdefault(int(part[2]), {})[part[1]] = value
    number = sum("f" in condition for condition in numbered.values())
    for field in ("last_change_time", "creation_time"):
        if since := request.get(field):
            number += 1
            numbered.setdefault(number, {}).update(f=field, o="greaterthaneq", v=since)
    return [numbered[number] for number in sorted(numbered) if "f" in numbered[number]]


_OPERATORS = {
    "greaterthan": lambda number, value: number > int(value),
    "greaterthaneq": lambda time, value: parse_time(time) >= parse_time(value),
    "substring": lambda words, value: value in str(words),
    "notsubstring": lambda words, value: value not in str(words),
}


def _meets(bug, conditions, joined_by):
    """Takes conditions up to the end of their group."""
    results = []
    for condition in conditions:
        if (field := condition["f"]) == "CP":
            break
        if field == "OP":
            holds = _meets(bug, conditions, condition.get("j"))
        else:
            value = bug.get(field.removeprefix("bug_"), "")
            holds = _OPERATORS[condition["o"]](value, condition["v"])
        results.append(holds != ("n" in condition))
    return any(results) if joined_by == "OR" else all(results)


class MozillaBugzilla(Bugzilla):
    """Status flags come by name or with `_custom`: those that are set, and the current ones."""

    inlines_history = True
    current_flags = ("cf_status_firefox150", "cf_status_firefox_esr140", "cf_tracking_firefox150")

    def flag(self, number, **values):
        """As in flag(1, firefox81="affected")."""
        self.edit(number, **{f"cf_status_{name}": value for name, value in values.items()})

    def rendered(self, bug, fields):
        bug = dict.fromkeys(self.current_flags, "---") | bug
        custom = {name for name in bug if name.startswith("cf_") and "_custom" in fields}
        return super().rendered(bug, fields | custom)


class RedHatBugzilla(Bugzilla):
    default_cap = 1000
    context = "/bugzilla.redhat.com"  # python-bugzilla knows the site by this part of its address

    def key_in(self, request):
        if request.get("Bugzilla_api_key"):
            return "a key in the address is refused"
        return request.headers.get("Authorization", "").removeprefix("Bearer ")

    def rendered(self, bug, fields):
        shown = super().rendered(bug, fields)
        listed = {name for name in ("version", "component") if isinstance(shown.get(name), str)}
        return shown | {name: [shown[name]] for name in listed}
