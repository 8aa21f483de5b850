import pytest

from faultcurve.connectors.address import Address, has_search_terms, parse_address
from faultcurve.errors import InputError
from faultcurve.pipeline.projects import add_project, resolve_projects

APACHE = Address("jira", "https://jira.example.test/jira", "ZOOKEEPER")
CLOUD = Address("jira", "https://example.atlassian.net", "WEB2")
BUGS = Address("bugzilla", "https://example.test/bugs", "Red Widget")
GITHUB = Address("github", "https://github.com", "Owner/Next.js")
RESIDENT = Address("github", "https://acme.ghe.com", "team/widget")
ENTERPRISE = Address("github", "http://127.0.0.1:8080", "team/widget")


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("https://jira.example.test/jira/projects/ZOOKEEPER", APACHE),
        (" https://JIRA.example.test/jira/browse/zookeeper/ ", APACHE),
        ("https://jira.example.test/jira/browse/ZOOKEEPER-449?filter=-4#top", APACHE),
        ("https://jira.example.test/jira/projects/ZOOKEEPER/issues/ZOOKEEPER-1?filter=all", APACHE),
        ("https://jira.example.test/jira/issues/?jql=project%20%3D%20ZOOKEEPER%20AND%20x", APACHE),
        ("https://jira.example.test/jira/secure/RapidBoard.jspa?projectKey=ZOOKEEPER", APACHE),
        ("https://example.atlassian.net/jira/software/c/projects/WEB2/boards/3", CLOUD),
        ("https://example.atlassian.net/jira/software/projects/WEB2/list", CLOUD),
        ("https://example.atlassian.net/jira/core/projects/WEB2", CLOUD),
        ("https://example.atlassian.net/browse/WEB2-17", CLOUD),
        ("https://example.atlassian.net/issues/WEB2-3?filter=-1", CLOUD),
        ("https://example.atlassian.net/issues?filter=-1&selectedIssue=WEB2-3", CLOUD),
        ("https://example.atlassian.net/issues/?jql=type = Bug AND (project=web2)", CLOUD),
        ('https://example.atlassian.net/issues/?jql=project IN ("WEB2") order by rank', CLOUD),
        ('https://example.atlassian.net/issues?jql=text ~ "project = A" and project = WEB2', CLOUD),
        ("git@github.com:Owner/Next.js.git", GITHUB),
        ("ssh://git@ssh.github.com:443/Owner/Next.js.git", GITHUB),
        ("git://github.com/Owner/Next.js", GITHUB),
        ("git+https://github.com/Owner/Next.js.git", GITHUB),
        ("acme@acme.ghe.com:team/widget.git", RESIDENT),
        ("https://acme.ghe.com/team/widget/blob/main/projects/WEB", RESIDENT),
        ("https://api.acme.ghe.com/repos/team/widget", RESIDENT),
        (
            "https://api.atlassian.com/ex/jira/12-ab/browse/WEB",
            Address("jira", "https://api.atlassian.com/ex/jira/12-ab", "WEB"),
        ),
        ("https://example.test/bugs/buglist.cgi?product=Red%20Widget&resolution=---", BUGS),
        ("https://example.test/bugs/describecomponents.cgi?product=Red+Widget", BUGS),
        ("https://example.test/bugs/rest/bug?product=Red+Widget", BUGS),
        ("https://github.com/Owner/Next.js", GITHUB),
        ("http://www.github.com/Owner/Next.js.git", GITHUB),
        ("https://github.com/Owner/Next.js/issues?q=is%3Aissue+product%3Dx", GITHUB),
        ("https://github.com/Owner/Next.js/blob/main/projects/WEB", GITHUB),
        ("https://api.github.com/repos/Owner/Next.js", GITHUB),
        ("http://127.0.0.1:8080/team/widget/issues/12", ENTERPRISE),
        ("http://127.0.0.1:8080/api/v3/repos/team/widget", ENTERPRISE),
    ],
)
def test_addresses_as_people_copy_them(url, expected):
    assert parse_address(url) == expected
    assert parse_address(url, expected.tracker) == expected


def test_default_names():
    assert [a.name for a in (APACHE, BUGS, GITHUB)] == ["zookeeper", "red widget", "next.js"]


def test_a_named_tracker_settles_a_doubt():
    assert parse_address("https://example.test/projects/x").tracker == "jira"
    assert parse_address("https://example.test/projects/x", "github").project == "projects/x"


def test_search_terms_are_noticed():
    assert has_search_terms("https://example.test/buglist.cgi?product=P&resolution=---")
    assert not has_search_terms("https://example.test/buglist.cgi?product=P&list_id=7")


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("https://example.test", "projects/KEY"),
        ("https://github.com/Owner", "OWNER/REPO"),
        ("https://github.com/orgs/Owner/projects/4", "OWNER/REPO"),
        ("https://github.com/users/Owner/projects/4", "OWNER/REPO"),
        ("git@gitlab.example.test:team/widget.git", "OWNER/REPO"),
        ("https://example.test/issues/?jql=project in (A, B)", "project of its own"),
        ("https://example.test/issues/?jql=project = A or project = B", "project of its own"),
        ("https://example.test/issues/?jql=project != A and not project = B", "projects/KEY"),
        ('https://example.test/issues/?jql=project = "Red Widget"', "projects/KEY"),
        ("https://gitlab.example.test/team/widget", "OWNER/REPO"),
        ("https://example.test/bugs/show_bug.cgi?id=5", "product=PRODUCT"),
        ("https://example.test/buglist.cgi?product=A&product=B", "project of its own"),
        ("ftp://example.test/a/b", "https://HOST"),
        ("https://example.test:port/a/b", "https://HOST"),
    ],
)
def test_other_addresses_are_refused_with_advice(url, advice):
    with pytest.raises(InputError, match=advice):
        parse_address(url)


@pytest.mark.parametrize(
    "url",
    [
        "https://me:hunter2@example.test/browse/KEY",
        "https://hunter2@github.com/a/b",
        "git+https://hunter2@github.com/a/b",
        "ssh://me:hunter2@github.com/a/b",
        "https://me:hunter2/x@example.test/browse/KEY",
        "https://example.test/buglist.cgi?product=P&Bugzilla_api_key=hunter2",
        "https://github.com/a/b?access_token=hunter2",
    ],
)
def test_credentials_are_refused_and_not_repeated(url):
    with pytest.raises(InputError) as refusal:
        parse_address(url)
    assert "hunter2" not in str(refusal.value)


def test_the_site_is_the_server_that_requests_go_to():
    sites = [address.site for address in (APACHE, GITHUB, ENTERPRISE)]
    assert sites == ["jira.example.test:443", "api.github.com:443", "127.0.0.1:8080"]
    assert RESIDENT.api == "https://api.acme.ghe.com"


def test_a_git_remote_is_stored_as_its_page(tmp_path):
    file, remote = tmp_path / "faultcurve.toml", "git@github.com:Owner/Next.js.git"
    assert add_project(file, remote).source == "https://github.com/Owner/Next.js"
    assert resolve_projects(file, [remote]) == (["next.js"], [])
    file.write_text(f'[projects.p]\nsource = "{remote}"')
    assert resolve_projects(file, ["https://github.com/owner/next.js"]) == (["p"], [])


def test_an_unknown_tracker_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="jira, bugzilla, github"):
        add_project(tmp_path / "f.toml", "https://example.test/a/b", values={"tracker": "gitlab"})
