import http.client
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from harness import emulator_with, logging, process
from heatrig.experiments.plant import OperatingPoint
from heatrig.reporting.watch import snapshot
from heatrig.study.history import History
from support import edited_rig

HOSTILE = "<script>alert(1)</script>"


def test_the_history_has_no_spike_however_far_it_is_thinned(path):
    """20 W cannot take this tube to 60 °C so soon, and each spike is of hundreds of kelvins."""
    history = History()
    with logging(path, emulator_with("spike:wall_2,wall_9", operating=OperatingPoint(watts=20, re=1200))) as run:
        for seconds in (100, 200):
            run.until(seconds).recorder.commit()
            shown = snapshot(path, history)["history"]
    hottest_C = [each for each in shown["hottest_C"] if each is not None]
    assert 25 < max(hottest_C) < 60 and max(history.thinned(20).hottest_C) < 60


@pytest.mark.browser
@pytest.mark.long
def test_the_live_page_follows_a_run_on_a_phone(path, browser_page):
    rig = edited_rig("inclined-tube", ("wall_2 = {", f'"{HOSTILE}" = {{ role = "wall",'))
    page = browser_page
    with (
        logging(path, emulator_with(f"open:{HOSTILE}@100", "flow-loss@4600", rig=rig)) as run,
        process("watch", path) as server,
    ):
        run.until(50)
        address = server.stdout.readline().strip()
        page.goto(address)
        expect(page.locator("#sensors")).to_contain_text(HOSTILE)
        expect(page.locator("#emulated")).to_be_visible()
        run.reading(10)
        run.until(4500).recorder.commit()
        expect(page.locator("#clock")).to_contain_text("1:1")
        expect(page.locator("#faults")).to_contain_text(f"{HOSTILE}: open circuit")
        expect(page.locator("#progress")).to_contain_text("K from steady, steady in about")
        expect(page.locator("#profile circle.final")).to_have_count(17)
        run.until(4700)
        expect(page.locator("#alarms")).to_contain_text("air flow was lost")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.goto("about:blank")

        for method, host, status in (("POST", "127.0.0.1", 501), ("GET", "elsewhere.example", 403)):
            connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port)
            connection.request(method, "/data", headers={"Host": host})
            assert connection.getresponse().status == status
            connection.close()
