"""The book, built from the stored notebooks and opened from disk in a browser with no network."""

import io
from contextlib import redirect_stderr
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

from batchlab.commands import DOCS, NOTEBOOKS
from batchlab.commands.reproduce import API, select
from batchlab.ledger import EDITION, published
from batchlab.publish import book, output, runner

DESKTOP, PHONE = 1280, 390
LESSONS = select(NOTEBOOKS, [])
PAGES = [
    "index.html",
    "docs/ledger.html",
    *(f"{runner.name_of(path)}.html" for path in LESSONS),
    *(f"docs/{path.stem}.html" for path in sorted(DOCS.glob("*.md"))),
    *(f"api/{title}.html" for title in API),
]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    runs = []
    for path in LESSONS:
        notebook = runner.read(path)
        rows, faults = runner._findings(path, notebook, crash={})
        runs.append(runner.Run(path, notebook, parameters={}, rows=rows, faults=faults))
    with redirect_stderr(io.StringIO()) as warnings:
        files = book.build(runs, DOCS, API)
    assert warnings.getvalue() == ""  # Sphinx warns of a page that the contents leave out
    folder = tmp_path_factory.mktemp("the book")
    output.publish(folder, files | {"ledger.csv": ""})
    return folder


@pytest.fixture
def page(browser):
    context = browser.new_context(offline=True, viewport={"width": DESKTOP, "height": 900})
    page, troubles = context.new_page(), []
    page.on("requestfailed", lambda request: troubles.append(request.url))
    page.on("pageerror", lambda error: troubles.append(error))
    yield page
    context.close()
    assert troubles == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_sets_its_formulas_and_has_no_dead_link(name, site, page):
    page.goto((site / name).as_uri())
    page.evaluate("window.MathJax?.startup?.promise")
    assert page.locator(".math:not(:has(svg)), [data-mjx-error]").count() == 0
    for width in (DESKTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    links = map(urlsplit, page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"))
    paths = {unquote(url2pathname(link.path)) for link in links if link.scheme == "file"}
    assert [path for path in paths if not (site / path).is_file()] == []


@pytest.mark.parametrize(
    ("query", "name", "marked"),
    [
        ("subtours", "01_zero_wait_cycles.html", "subtour"),
        ("724,164.6", "papers/planning.html", "724164.6"),
        ("node_limit", "api/helpers.html", "node_limit"),
    ],
)
def test_search_finds_words_numbers_and_the_api_with_excerpts(query, name, marked, site, page):
    page.goto((site / "search.html").as_uri() + f"?q={query}")
    hit = page.locator(f"ul.search li:has(a[href^='{name}']):has(mark)").first
    assert marked in hit.locator("mark").first.inner_text().lower().replace(",", "")
    hit.locator("a").click()
    page.wait_for_url(f"**/{name}*")  # and until all of it has loaded
    assert marked in page.locator("article").inner_text().lower().replace(",", "")


def test_the_ledger_has_each_row_and_its_main_columns_fit_a_phone(site, page):
    page.set_viewport_size({"width": PHONE, "height": 800})
    page.goto((site / "docs/ledger.html").as_uri())
    papers = [path.stem for path in LESSONS if path.parent.name == "papers"]
    live = [entry for paper in papers for entry in published(paper) if entry.is_in(EDITION)]
    assert page.locator("#the-headline-results table").count() == len(papers) == 4
    assert page.locator("#all-the-values tr.values").count() == len(live)
    scrolled = "all => all.filter(table => table.scrollWidth > table.clientWidth).length"
    assert page.eval_on_selector_all(".ledger", scrolled) == 0
    page.locator("#all-the-values td a").first.click()
    page.wait_for_url("**/papers/zerowait.html#cell-*")
    assert "ledger." in page.locator(":target ~ .cell").first.text_content()


def test_a_lesson_has_folded_solutions_a_download_and_a_next_page(site, page):
    page.goto((site / "01_zero_wait_cycles.html").as_uri())
    solution = page.get_by_text("# Solution").first
    assert not solution.is_visible()
    page.get_by_text("Solution", exact=True).first.click()
    assert solution.is_visible()
    with page.expect_download() as download:
        page.get_by_text("Download this notebook").click()
    assert download.value.suggested_filename == "01_zero_wait_cycles.ipynb"
    assert runner.read(download.value.path()) == runner.read(LESSONS[1])
    page.locator("a.right-next").click()
    page.wait_for_url("**/02_zero_wait_makespan.html")


def test_the_contents_open_on_a_phone(site, page):
    page.set_viewport_size({"width": PHONE, "height": 800})
    page.goto((site / "index.html").as_uri())
    page.locator(".primary-toggle:visible").first.click()
    page.locator("nav.bd-links").get_by_text("The ledger").click(timeout=10_000)
    page.wait_for_url("**/docs/ledger.html")
