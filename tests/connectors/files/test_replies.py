import gzip
import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultcurve.connectors.files import json_text
from faultcurve.decoding import text_file
from faultcurve.errors import InputError
from faultcurve.records import Issue, Release
from tests.connectors.files.reading import read, save, utc
from tests.payloads import bugzilla, github, jira

ISSUES = [
    jira(n, "2024-01-02", versions=[(f"1.{n % 2}", f"2023-0{n % 2 + 1}-01")], summary="Größe")
    for n in (1, 2, 3, 4)
]


def lines(values):
    return "".join(json.dumps(value, ensure_ascii=False) + "\n" for value in values)


FORMS = {
    "lines": lines(ISSUES),
    "packed lines": gzip.compress(lines(ISSUES).encode()),
    "Windows lines": ("\n" + lines(ISSUES)).replace("\n", "\r\n\r\n").encode("utf-16"),
    "array": json.dumps(ISSUES),
    "indented page": json.dumps({"total": 4, "issues": ISSUES}, indent=2),
    "a page a line": lines([{"issues": ISSUES[:3]}, {"issues": ISSUES[3:]}]),
    "array of pages": json.dumps([{"issues": ISSUES[:3]}, {"issues": ISSUES[3:]}]),
    "arrays end to end": json.dumps(ISSUES[:1]) + json.dumps(ISSUES[1:]),
    "indented issues end to end": "\n".join(json.dumps(issue, indent=2) for issue in ISSUES),
}


@pytest.mark.parametrize("decoded_at_once", [100, 1 << 20])
@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_replies(tmp_path, monkeypatch, form, decoded_at_once):
    monkeypatch.setattr(json_text, "_DECODED_AT_ONCE", decoded_at_once)
    result = read(save(tmp_path, FORMS[form], "export"))
    assert [(issue.key, issue.title) for issue in result.issues] == [
        (f"T-{n}", "Größe") for n in (1, 2, 3, 4)
    ]
    assert {release.name: release.released_at for release in result.findings.releases} == {
        "1.0": utc(2023, 1, 1),
        "1.1": utc(2023, 2, 1),
    }
    assert result.findings.kind == "jira"
    assert not list(result.findings.notices())


@given(st.sampled_from(["lines", "Windows lines", "indented page"]), st.sets(st.integers(1, 900)))
def test_shares_hold_each_value_once(tmp_path_factory, form, cuts):
    file = text_file(save(tmp_path_factory.mktemp("shares"), FORMS[form]))
    shares = [range(*ends) for ends in pairwise([0, *sorted(cuts), file.size])]
    in_shares = [value for share in shares for value in json_text.json_values(file, share)]
    assert in_shares == list(json_text.json_values(file))


@pytest.mark.parametrize("decoded_at_once", [100, 1 << 20])
def test_half_an_emoji_loses_no_issue(tmp_path, monkeypatch, decoded_at_once):
    monkeypatch.setattr(json_text, "_DECODED_AT_ONCE", decoded_at_once)
    titles = ["cut \ud83d", "whole \U0001f600 \ud83d", r"literal \ud83d"]
    content = "\n".join(json.dumps(jira(1, "2024-01-02", summary=title)) for title in titles)
    assert [issue.title for issue in read(save(tmp_path, content)).issues] == [
        "cut \ufffd",
        "whole \U0001f600 \ufffd",
        r"literal \ud83d",
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_the_best_informed_milestone_is_kept(tmp_path, order):
    stale = {"title": "1.0", "state": "open", "closed_at": None}
    closed = {"title": "1.0", "state": "closed", "closed_at": "2024-03-01T00:00:00Z"}
    issues = [github(1, "2024-01-02", milestone=stale), github(2, "2024-01-03", milestone=closed)]
    (release,) = read(save(tmp_path, lines(issues[::order]))).findings.releases
    assert release.released_at == utc(2024, 3, 1)


def test_a_list_of_versions_outranks_the_embedded_ones(tmp_path):
    versions = [{"name": "1.0", "released": True, "releaseDate": "2022-12-24"}]
    save(tmp_path, json.dumps(versions), "a.json")
    save(tmp_path, lines(ISSUES), "b.jsonl")
    save(tmp_path, '{"deploymentType": "Cloud"}', "server.json")
    result = read(tmp_path)
    assert {release.name: release.released_at for release in result.findings.releases} == {
        "1.0": utc(2022, 12, 24),
        "1.1": utc(2023, 2, 1),
    }
    assert "server.json" in result.told("unused_file")


def test_githubs_releases_and_milestones_are_not_issues(tmp_path):
    when = "2024-03-01T00:00:00Z"
    milestone = {"number": 9, "title": "M", "state": "closed", "created_at": when, "due_on": None}
    releases = [
        {"tag_name": "v1", "published_at": when, "created_at": "2020-01-01", "prerelease": True},
        {"tag_name": "v2", "draft": True},
        {"tagName": "v3", "publishedAt": when, "isPrerelease": True, "isDraft": False},
        {"tagName": "v4", "publishedAt": "0001-01-01T00:00:00Z", "isDraft": True},
    ]
    save(tmp_path, json.dumps([milestone | {"closed_at": when}]), "milestones.json")
    save(tmp_path, json.dumps(releases), "releases.json")
    issues = [github(1, "2024-01-02"), github(2, "2024-01-02", pull_request={"url": "x"})]
    save(tmp_path, json.dumps(issues), "issues.json")
    result = read(tmp_path)
    assert result.keys == ["1"]
    assert [(r.name, r.kind, r.released_at, r.prerelease) for r in result.findings.releases] == [
        ("M", "milestone", utc(2024, 3, 1), False),
        ("v1", "release", utc(2024, 3, 1), True),
        ("v3", "release", utc(2024, 3, 1), True),
    ]


def test_gh_issue_list(tmp_path):
    closed = {
        "id": "I_kwDO",
        "number": 5,
        "state": "CLOSED",
        "stateReason": "NOT_PLANNED",
        "createdAt": "2024-01-02T00:00:00Z",
        "closedAt": "2024-01-03T00:00:00Z",
        "labels": [{"id": "LA_1", "name": "bug"}],
        "milestone": {"number": 1, "title": "1.0", "dueOn": "2024-06-01T00:00:00Z"},
        "url": "https://github.example.test/o/r/issues/5",
    }
    still_open = closed | {"number": 6, "state": "OPEN", "closedAt": "0001-01-01T00:00:00Z"}
    result = read(save(tmp_path, json.dumps([closed, still_open])))
    assert result.issues[0] == Issue(
        id="5",
        key="5",
        created_at=utc(2024, 1, 2),
        status="closed",
        closed=True,
        resolution="not_planned",
        resolved_at=utc(2024, 1, 3),
        labels=("bug",),
        fixed_versions=("1.0",),
    )
    assert (result.issues[1].closed, result.issues[1].resolved_at) == (False, None)
    milestone = Release(name="1.0", kind="milestone", id="1", planned_at=utc(2024, 6, 1))
    assert result.findings.releases == [milestone]
    assert result.findings.issue_url == "https://github.example.test/o/r/issues/{key}"


def test_an_unreadable_issue_is_told_with_its_place(tmp_path):
    result = read(save(tmp_path, lines([*ISSUES, jira(5, "whenever")])))
    assert len(result.issues) == 4
    assert "line 5: 'whenever' is not" in result.told("unreadable_row")
    result = read(save(tmp_path, json.dumps([None, *ISSUES], indent=1), "a.json"))
    assert "a.json, entry 1: " in result.told("unreadable_row")
    undated = {"number": 2, "state": "open", "closed_at": None}
    result = read(save(tmp_path, lines([github(1, "2024-01-02"), undated])))
    assert "line 2: " in result.told("unreadable_row")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines(ISSUES)[:-20], "line 4: the JSON stops in the middle"),
        (lines(ISSUES[:2]) + "<html>\n" + lines(ISSUES[2:]), "line 3: JSON is malformed"),
        (json.dumps(ISSUES)[:-1], "line 1: the JSON stops in the middle"),
        ('{\n"issues": [\n{"a" 1}]}', "line 3: JSON is malformed"),
        ("[" * 100_000, "nested too deeply"),
        ("[" * 600 + "]" * 600, "holds no issues"),
        (lines(ISSUES) + '{"errorMessages": ["Log in"]}', "line 5 is an error .*Log in"),
        ('{"error": true, "code": 100500, "message": "Oops"}', "is an error .*Oops"),
        ('[{"name": "x", "price": 1}]', "holds no issues .*'name, price'"),
        ('[{"number": 1, "title": "x", "state": "OPEN"}]', "without createdAt.*gh issue list"),
        (lines([jira(1, "9024-01-02")]), "line 1: the date 9024-01-02 is outside the limit"),
        (lines([*ISSUES, bugzilla(1, "2024-01-02")]), "one kind of source"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, content, "a.json"))


def test_the_tracker_setting_is_held_to(tmp_path):
    with pytest.raises(InputError, match="holds no issues of github"):
        read(save(tmp_path, lines(ISSUES)), tracker="github")
