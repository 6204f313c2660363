"""The reports in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.xdist_group("browser")
NAME = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


def seasons(examples, folder):
    table = pd.read_csv(examples / "surveillance.csv")[-240:]
    both = [table.assign(place="north"), table.assign(place=NAME, cases=3 * table["cases"])]
    pd.concat(both).to_csv(folder / "cases.csv", index=False)
    return "season", folder / "cases.csv", "--series", "cases", "--by", "place"


def a_round(examples, folder):
    hub = shutil.copytree(examples / "hub", folder / "hub")
    (hub / "auxiliary-data").mkdir()
    names = pd.DataFrame({"location": ["south"], "location_name": [NAME]})
    names.to_csv(hub / "auxiliary-data" / "locations.csv", index=False)
    return "hub", hub, "--reference", "low", "--as-of", "2025-12-13"


@pytest.mark.parametrize("arguments", [seasons, a_round])
def test_a_report_works_offline_and_keeps_names_as_text(
    browser, command, examples, tmp_path, arguments
):
    flags = "--jobs", 1, "--title", NAME, "--label", NAME, "--out", tmp_path / "out"
    assert command(*arguments(examples, tmp_path), *flags)[0] == 0
    page, events = browser.new_page(viewport={"width": 390, "height": 800}), []
    for kind in ("request", "console", "pageerror", "dialog"):
        page.on(kind, events.append)
    page.goto(address := (tmp_path / "out" / "report.html").as_uri())

    heights = []
    for index in range(2):
        page.select_option("select", index=index)
        drawn = page.evaluate(
            "document.querySelector('section:not([hidden]) .chart').data.at(-1).y"
        )
        heights.append(np.nanmax(np.array(drawn, float)))
    assert max(heights) > 2 * min(heights)
    assert page.inner_text("h1") == page.text_content("section:not([hidden]) .ytitle") == NAME
    assert NAME in page.inner_text("select")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert [getattr(event, "url", event) for event in events] == [address]
