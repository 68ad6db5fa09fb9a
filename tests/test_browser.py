"""The report in a real browser."""

import shutil

import pytest
from helpers import shops
from tclust_rs import RobustMixture, report

webdriver = pytest.importorskip("selenium.webdriver")
DRIVER = shutil.which("chromedriver")
BROWSER = next(filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(not (DRIVER and BROWSER), reason="needs Chromium and chromedriver on the PATH")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    frame = shops()[0].drop(columns="ShopID")
    frame.loc[[20, 160], "area"], frame.loc[20, "shop"] = [9000, -4000], "<img src=x onerror=document.title='run'>"
    path = tmp_path_factory.mktemp("page") / "page.html"
    report(RobustMixture().fit(frame), frame).save(path)
    return path.as_uri()


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--disable-background-networking"):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture
def page(browser, address):
    resize(browser, 1280, 800)
    browser.get(address)
    return browser


def resize(browser, width, height):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def shown(page, selector):
    return [element for element in page.find_elements("css selector", selector) if element.is_displayed()]


def outliers(page):
    return [cell.text for cell in shown(page, "#outliers td:first-child")]


def test_the_first_screen_has_the_verdict_the_clusters_and_the_picture(page):
    first = shown(page, ".verdict, .clusters li, figure > svg")
    assert len(first) == 5
    assert max(element.rect["y"] + element.rect["height"] for element in first) < 800
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


@pytest.mark.parametrize("scripts", [True, False])
def test_the_reader_switches_among_the_candidates_even_without_scripts(page, scripts):
    page.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not scripts})
    try:
        page.refresh()
        assert bool(shown(page, ".search")) == scripts
        assert len(outliers(page)) == 3
        for label in (labels := shown(page, "label[for^=answer]")):
            label.click()
            assert len(shown(page, ".clusters li")) == int(label.text.split()[0])
            assert "How the answers nest" in [heading.text for heading in shown(page, "h2")]
        assert len(labels) == 3
    finally:
        page.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
        # The next test must not be handed this page, whose script has not run.
        page.get("about:blank")


def test_pointing_at_a_row_shows_its_name(page):
    marks = page.find_elements("css selector", ".answer-0 .rows[data-cluster=outlier] path")
    mark = next(mark for mark in marks if mark.get_attribute("textContent") == "Shop 7")
    webdriver.ActionChains(page).move_to_element(mark).perform()
    assert shown(page, "output")[0].text == "Shop 7 (outlier)"


def test_the_outliers_are_sorted_and_searched_and_their_names_stay_text(page):
    by_name, by_score = shown(page, "#outliers th button")[:2]
    worst_first = outliers(page)
    by_score.click()
    assert outliers(page) == worst_first[::-1]
    by_name.click()
    assert outliers(page)[1:] == ["Shop 7", "Shop 160"]
    shown(page, ".search input")[0].send_keys("<IMG")
    assert outliers(page) == ["<img src=x onerror=document.title='run'>"]
    assert page.title == "Clusters"


def test_any_row_is_looked_up_by_its_name(page):
    field = shown(page, "#lookup input")[0]
    field.send_keys("shop 16")
    lines = [item.text for item in shown(page, "#lookup li")]
    assert lines[0].startswith("Shop 16 is in 0 · ")
    assert lines[1].startswith("Shop 160 is an outlier: area is -4000")
    field.clear()
    field.send_keys("<img")
    assert shown(page, "#lookup li")[0].text.startswith("<img src=x onerror=document.title='run'> is an outlier")
    assert page.title == "Clusters"


def test_it_fits_a_phone_and_prints(page):
    resize(page, 360, 740)
    assert page.execute_script("return document.documentElement.scrollWidth") <= 360
    resize(page, 720, 1000)
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert (len(shown(page, "label")), len(shown(page, "figure"))) == (1, 1)
        assert page.execute_script("return document.documentElement.scrollWidth") <= 720
    finally:
        page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
