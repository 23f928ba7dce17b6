"""A report's page in a real browser with no network."""

import re

import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from batchlab.cli import main
from batchlab.publish import output
from batchlab.publish.handover import CHART
from batchlab.publish.report_page import report_page
from batchlab.reporting import gantt, work
from batchlab.reporting.dates import Calendar

pytestmark = pytest.mark.slow

NAMES = ["</script><b>x</b>", "=1+1 & %{x}", "抹茶ヨーグルト", "Żółć"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Four batches of 8 h, one after another from Monday at 06:00, and then 2 h in a dryer."""
    folder = tmp_path_factory.mktemp("report")
    rows = "".join(f"{name},1,8,2\n" for name in NAMES)
    output.replace(folder, {"a.csv": f"product,batches,<i>mix</i>,dry\n{rows}"})
    words = ["report", "zerowait", str(folder / "a.csv"), "-p", "start", "2027-03-01 06:00"]
    assert main([*words, "--out", str(folder / "out")]) == 0
    return folder / "out/report.html"


@pytest.fixture(scope="module")
def page(report, browser):
    """Read far from the plant, whose clock times must stay the same."""
    page, requests, errors = browser.new_page(offline=True, timezone_id="Asia/Tokyo"), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(report.as_uri())
    page.locator(".gantt.drawn").scroll_into_view_if_needed()
    yield page
    page.close()
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert errors == []


def point_at(page, share):
    """Move the mouse into the first of the two rows, at a share of the chart's width."""
    box = page.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 4, steps=3)


def details_at(page, share, expected):
    point_at(page, share)
    label = page.locator(".hovertext", has_text=expected)
    label.wait_for()
    return dict(line.split(": ", 1) for line in label.locator("tspan.line").all_text_contents())


def test_the_chart_zooms_and_tells_the_details_of_a_bar(page):
    bars = [details_at(page, (8 * n + 4) / 34, f"batch: {n + 1}") for n in range(4)]
    assert {bar["product"] for bar in bars} == set(NAMES)
    assert bars[3] == {
        "unit": "<i>mix</i>",
        "start": "Tue 2027-03-02 06:00",
        "end": "Tue 2027-03-02 14:00",
        "duration": "8 h",
        "task": "make",
        "product": bars[3]["product"],
        "batch": "4",
    }

    point_at(page, 25 / 34)  # Tuesday at 07:00
    page.mouse.down()
    point_at(page, 31 / 34)
    page.mouse.up()
    page.locator(".xtick", has_text="11:00").wait_for()
    hours = [tick[:5] for tick in page.locator(".xtick").all_text_contents()]
    assert min(hours) >= "07:00" and max(hours) <= "13:00"
    assert details_at(page, 0.1, "batch: 4") == bars[3]
    in_view = {bars[2]["product"], bars[3]["product"]}  # in the dryer, and in the mixer
    assert set(page.locator(".annotation-text").all_text_contents()) == in_view
    assert page.locator(".legendtext").all_text_contents() == NAMES
    assert page.locator("b, i").count() == 0


def test_print_has_a_still_chart_and_a_page_for_each_unit(page):
    still, live = page.locator("img[alt^=Gantt]"), page.locator(".gantt")
    assert live.is_visible() and not still.is_visible()
    page.emulate_media(media="print")
    assert still.is_visible() and not live.is_visible()

    def pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf()))

    with_both_units = pages()
    page.locator(".work").first.evaluate("unit => unit.remove()")
    assert pages() == with_both_units - 1
    page.emulate_media(media="screen")


def test_a_switch_lists_the_work_by_day(page):
    page.get_by_label("by day").check()
    titles = page.locator(".work h3:visible").all_text_contents()
    page.get_by_label("by unit").check()
    assert titles == ["Mon 1 Mar 2027 a.csv, 5 tasks", "Tue 2 Mar 2027 a.csv, 3 tasks"]


def test_the_page_brings_a_font_for_japanese_and_shows_no_warning(page):
    fonts = page.evaluate(
        "async () => (await document.fonts.load('9px \"Report fallback\"', '抹')).length"
    )
    assert fonts == 1
    assert page.locator("pre").count() == 0


def test_an_order_is_followed_through_a_plan_that_shows_campaigns_until_then(browser):
    steps = pd.DataFrame(
        [
            (unit, n + lag, n + lag + 1, "A", n, f"<b>{n}")
            for n in range(1100)
            for lag, unit in enumerate(["mix", "dry"])
        ],
        columns=["unit", "start", "end", "product", "batch", "order"],
    )
    tasks = work.work_list(["mix", "dry"], [work.tasks(work.MAKE, steps)])
    details = {"due": {"<b>7": 11}, "stories": {"<b>7": "It is <i>early</i>."}}
    data = gantt.chart_data(gantt.Chart(work.campaigns(tasks, 9), ["A"], Calendar(), **details))
    data["closeUp"] = gantt.chart_data(gantt.Chart(tasks, ["A"], Calendar()))["layers"]
    cell = new_code_cell(outputs=[new_output("display_data", {CHART: data})])
    page = browser.new_page(offline=True)
    page.set_content(report_page(new_notebook(cells=[cell]), "title"))
    page.wait_for_selector(".gantt.drawn")
    assert page.locator(".bars .point").count() == 2

    page.get_by_label("Follow an order").select_option("<b>7")
    page.locator(".annotation-text", has_text="due").wait_for()
    assert page.locator(".annotation-text").all_text_contents() == ["<b>7", "<b>7", "due"]
    assert page.locator(".story").text_content() == "It is <i>early</i>."
    path = page.evaluate("document.querySelector('.js-plotly-plot').data.at(-1)")
    assert (path["x"], path["y"]) == ([8, 8, None], [0, 1, None])

    point_at(page, 0.35)  # the next batch, in the mixer
    page.locator(".hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    page.locator(".annotation-text", has_text="<b>8").first.wait_for()
    assert page.get_by_label("Follow an order").input_value() == "<b>8"
    page.close()
