"""Every kind of report in a real browser that has no network: on a desk, on a phone and on paper."""

import os
import shutil

import pytest

import reservopt as ro
from tests.reports.kinds import MAKERS, made

pytestmark = pytest.mark.slow
DESK, PHONE, PAPER = 1280, 360, 680
"""Widths in pixels. The last is what the margins leave of an A4 page."""
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    """`.ci/run` sets the variable, so that there this check cannot be skipped."""
    program = os.environ.get("RESERVOPT_CHROMIUM")
    if program is None:
        pytest.importorskip("playwright", reason="needs pip install playwright")
        program = shutil.which("chromium") or pytest.skip("needs chromium on the path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def assert_shows_well(browser, file):
    page, requests, complaints = browser.new_context(offline=True).new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(file.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()] and not complaints
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 600)")
    for width, media in ((DESK, "screen"), (PHONE, "screen"), (PAPER, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (width, media)
        assert page.locator("#finding").bounding_box()["y"] < 500
    assert page.pdf(format="A4").startswith(b"%PDF")
    page.context.close()


@pytest.mark.parametrize("kind", MAKERS)
def test_every_kind(kind, browser, tmp_path):
    made(kind).report(tmp_path / "report.html")
    assert_shows_well(browser, tmp_path / "report.html")


def test_long_names(browser, tmp_path):
    case = ro.load_case("cascade-synthetic").window(1, 12)
    names = {item.name: f"{item.name}_{'x' * 120}" for item in case.reservoirs} | {None: None}
    lakes = [item.replace(name=names[item.name], downstream=names[item.downstream]) for item in case.reservoirs]
    ro.solve(case.replace(name="y" * 150, reservoirs=lakes)).report(tmp_path / "report.html")
    assert_shows_well(browser, tmp_path / "report.html")


def test_a_large_river_is_small_enough_to_send(browser, outside, tmp_path):
    ro.solve(outside / "rivers" / "grande-firm.toml").report(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 5e6
    assert_shows_well(browser, tmp_path / "report.html")
