"""The report as a browser shows and prints it."""

import re
import shutil

import pytest

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from plantopt.problems.distributed_scheduling.thesis import thesis_instance
from tests.client.browser import Browser
from tests.client.shops import HOSTILE, a_first, overlapping, two_jobs

PRINTED_WIDTH = 703  # A4 less the page's margins, in CSS pixels
FITS = "[document.documentElement, ...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("chromium is not installed")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    def open_report(result, width=1280):
        result.write_report(tmp_path / "report.html")
        browser.send("Emulation.setEmulatedMedia", media="")
        browser.open(tmp_path / "report.html", width)
        assert browser.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert browser.complaints() == []
        assert browser.requests() == [(tmp_path / "report.html").as_uri()]
        return browser.evaluate("document.body.innerText")

    return open_report


def test_the_browser_would_notice_a_request(browser, tmp_path):
    (tmp_path / "leaky.html").write_text("<img src='missing.png'>")
    browser.open(tmp_path / "leaky.html")
    browser.evaluate("1")
    assert len(browser.requests()) == 2 and browser.complaints()


@pytest.mark.parametrize("size", [86, 5000])
def test_it_opens_cleanly_and_prints_on_a_few_pages(client, browser, show, size):
    instance = thesis_instance(3, setups=True) if size == 86 else synthetic_shop(size, 100, 1, due_dates=True)
    text = show(
        client.solve(PROBLEM, pb.SolveRequest(instance=instance, goal=pb.Goal(method=pb.METHOD_DISPATCH))),
        PRINTED_WIDTH,
    )
    assert re.search(rf"Schedule by machine\s*{size:,} rows", text)
    assert browser.evaluate("[...document.querySelectorAll('table')].at(-1).rows.length") == size + 1
    browser.send("Emulation.setEmulatedMedia", media="print")
    assert browser.evaluate(FITS)
    assert ("not printed" in browser.evaluate("document.body.innerText")) == (size == 5000)
    assert 2 <= len(re.findall(rb"/Type /Page\b", browser.pdf())) <= 10


def test_todays_plan_stands_beside_the_proposal(client, browser, show):
    text = show(client.solve(PROBLEM, two_jobs(), start=a_first()))
    assert "Optimal" in text and "today 9 min" in text and "3 min (33.3%) better" in text
    assert browser.evaluate("[...document.images].map(image => image.alt)")[:2] == ["The plan", "Today's plan"]


def test_no_saving_is_claimed_over_a_plan_that_breaks_rules(client, show):
    text = show(client.solve(PROBLEM, two_jobs(), start=overlapping()))
    assert "Violations of today's plan" in text and "not like for like" in text and "%) better" not in text


def test_ids_stay_text(client, browser, show):
    request = two_jobs(**HOSTILE)
    request.instance.name = "</title><script>document.title = 1</script>" + "W" * 150
    text = show(client.evaluate(PROBLEM, request, overlapping(**HOSTILE)))
    assert all(name in text for name in HOSTILE.values()) and "Violations" in text
    assert browser.evaluate("document.title") == request.instance.name
    assert browser.evaluate("document.querySelectorAll('script, td *').length") == 0
    assert browser.evaluate(FITS)
