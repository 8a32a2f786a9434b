"""The index in Chromium, from a local file: `make test-browser`."""

import os
import shutil

import numpy as np
import pytest

from tests.runs.schedules import Schedule, outbreak

pytestmark = pytest.mark.browser
FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip
HOSTILE = "<script>document.title='run'</script>"
BY_NAME = [HOSTILE, "Åland", "County 9", "County 10", "Nocases"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    schedule = Schedule(tmp_path_factory.mktemp("index"))
    heights = {"Åland": 3000, "County 10": 40, "County 9": 600}
    places = {name: outbreak(height, days=80) for name, height in heights.items()}
    schedule.supply(**places, **{HOSTILE: outbreak(200, days=150)}, Nocases=np.zeros(60, dtype=int))
    schedule.refit()
    return schedule.out


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    from selenium import webdriver

    chromium, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    assert chromium and driver, "install chromium and chromium-driver"
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    own = [f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *["--no-sandbox"] * (os.geteuid() == 0)]
    for flag in [*FLAGS, *own]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture(params=[1280, 360], ids=["desktop", "phone"])
def page(browser, site, request):
    size = {"width": request.param, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get((site / "index.html").as_uri())
    return browser


def shown(page):
    cells = page.find_elements("css selector", "td.place")
    return [cell.text.splitlines()[0] for cell in cells if cell.is_displayed()]


def sort_by(page, heading):
    page.find_element("xpath", f"//th/button[.='{heading}']").click()
    return shown(page)


def search(page, text):
    box = page.find_element("id", "search")
    box.clear()
    box.send_keys(text)
    return shown(page)


def test_it_opens_by_name_and_fits_the_screen(page):
    assert shown(page) == BY_NAME
    assert page.title == "Fits and forecasts for 5 places"
    assert page.execute_script(
        "const root = document.documentElement; return root.scrollWidth <= root.clientWidth"
    )


def test_sizes_sort_as_numbers_and_empty_cells_stay_last(page):
    largest_first = ["Åland", "County 9", HOSTILE, "County 10"]
    assert sort_by(page, "Size (cases)") == [*largest_first, "Nocases"]
    assert sort_by(page, "Size (cases)") == [*largest_first[::-1], "Nocases"]
    assert sort_by(page, "Status")[-2:] == [HOSTILE, "Nocases"]
    assert sort_by(page, "Place") == BY_NAME
    assert sort_by(page, "Place") == BY_NAME[::-1]


def test_search_ignores_case_and_accents_and_outlasts_a_sort(page):
    assert search(page, "ALAND") == ["Åland"]
    assert search(page, "skipped") == ["Nocases"]
    assert search(page, "county") == ["County 9", "County 10"]
    assert sort_by(page, "Place") == ["County 10", "County 9"]
    assert page.find_element("id", "shown").text == "2 of 5 shown"
    assert search(page, "(nowhere") == []
    assert page.find_element("id", "shown").text == "No place matches"


def test_a_link_leads_to_the_report(page):
    page.find_element("link text", "Åland").click()
    assert "Åland" in page.title
