"""Made-up histories whose counts are known, and ways to read the page that they give."""

import re
from datetime import date, timedelta
from html import unescape
from pathlib import Path

from markdown_it import MarkdownIt

from tests.payloads import jira, write_project
from tests.warehouses import start_warehouse

MONDAY = date(2023, 1, 2)
DYING = [9, 8, 6, 5, 4, 3, 2, 2, 1, 1, 0, 1]  # 42 faults
RISING = [1, 1, 2, 2, 3, 4, 6, 8, 10, 13]  # 50 faults
HOSTILE = [
    "</text></svg><img src=x onerror=alert(1)><script>alert(1)</script>",
    "$\\frac{a}{b}$ \"q\" 'r' &amp; 🐛 | *b* _i_ [l](javascript:alert(1)) `c` [red]x[/] :bug:",
    "long" * 80 + " 1",
]


def day(week, days=1):
    return (MONDAY + timedelta(weeks=week, days=days)).isoformat()


def history(*releases, dated=True, **fields):
    """Each release is (name, first week, weekly counts). Every third fault of it stays open."""
    issues = []
    for name, first, counts in releases:
        version = (name, day(first, 0)) if dated else name
        weeks = [first + week for week, count in enumerate(counts) for _ in range(count)]
        for n, week in enumerate(weeks):
            ending = ("Fixed", day(week, 3)) if n % 3 else ()
            issues.append(jira(len(issues) + 1, day(week), *ending, versions=[version], **fields))
    return issues


def two_releases(**options):
    """1.0 has died down and 2.0 is speeding up. A feature request ends the data at week 40."""
    issues = history(("1.0", 0, DYING), ("2.0", 30, RISING), **options)
    return [*issues, jira(9000, day(40), type="Improvement")]


def hostile_history():
    releases = [(name, 14 * n, DYING) for n, name in enumerate(HOSTILE)]
    odd = jira(9000, day(1), HOSTILE[0], day(2))
    return [*history(*releases, summary=HOSTILE[0]), odd]


def ran(cli, issues, settings="", models=("goel-okumoto",)):
    write_project(issues, f"fit = {{ models = {list(models)}, methods = ['mle'] }}\n{settings}")
    file = Path("faultcurve.toml")
    file.write_text("workers = 1\n" + file.read_text())
    start_warehouse()
    finished = cli("run")
    assert finished.code == 0, finished.err
    assert "could not be drawn" not in finished.err
    return finished


def page():
    return Path("report.html").read_text(encoding="utf-8")


def words(html=None):
    """The text that a reader would see with every fold open, on one line."""
    body = (html or page()).split("</head>")[-1]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def overview():
    return words(page().split('<section class="detail">')[0])


def rendered(markdown):
    return MarkdownIt().enable(["table", "strikethrough"]).render(markdown)


def table_rows(html):
    rows = html.split("<tr>")[2:]
    return [[unescape(cell) for cell in re.findall("<td.*?>(.*?)</td>", row)] for row in rows]
