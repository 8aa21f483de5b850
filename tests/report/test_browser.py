import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.report.pages import HOSTILE, hostile_history, ran, two_releases

PHONE, DESKTOP = 360, 1280
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
OPEN_EVERYTHING = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
BROKEN_LINKS = """[...document.querySelectorAll('a[href^="#"]')]
    .map(link => link.hash).filter(hash => !document.getElementById(hash.slice(1)))"""
BAD_LABELS = """[...document.querySelectorAll('.plot')].flatMap(plot => {
    const boxes = [...plot.querySelectorAll('text')].map(t => [t, t.getBoundingClientRect()]);
    const touch = (a, b) =>
        a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
    return boxes.filter(([text, box]) =>
        box.height < 11 || box.left < 0 || box.right > innerWidth
        || boxes.some(([other, its]) => other !== text && touch(box, its))
    ).map(([text]) => text.textContent);
})"""


@pytest.fixture
def browser():
    """Closed after each test, as Playwright keeps an event loop running in this thread."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs chromium on PATH")
    assert chromium, "CI must have chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


def opened(browser, width):
    """The report with every fold open, having shown that it loads alone and without a fault."""
    address = Path("report.html").resolve().as_uri()
    tab = browser.new_page(viewport={"width": width, "height": 800})
    requests, trouble = [], []
    tab.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda happened: trouble.append(str(happened)))
    tab.goto(address)
    tab.evaluate(OPEN_EVERYTHING)
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.evaluate(BROKEN_LINKS) == []
    assert tab.locator(".plot").count() > 10
    assert tab.evaluate(BAD_LABELS) == []
    assert (requests, trouble) == ([address], [])
    return tab


def test_the_report_on_a_phone_a_desktop_and_paper(cli, browser):
    costs = "costs = { test_cost = 1, field_fault_cost = 20 }"
    ran(cli, two_releases(), costs, ("goel-okumoto", "detection-correction", "multi-release"))
    opened(browser, PHONE)
    tab = opened(browser, DESKTOP)
    headline = tab.locator(".headline").bounding_box()
    assert headline["y"] + headline["height"] < 800
    tab.emulate_media(media="print")
    assert tab.locator(".release .plot").first.is_visible()
    assert not tab.locator(".back").is_visible()


def test_tracker_text_stays_text_in_the_browser(cli, browser):
    ran(cli, hostile_history())
    opened(browser, DESKTOP)
    tab = opened(browser, PHONE)
    assert tab.locator("script, img").count() == 0
    assert set(HOSTILE) <= set(tab.locator(".legend li").all_text_contents())
    assert set(HOSTILE) <= set(tab.locator("h3").all_text_contents())
