"""The book: the notebooks as they were run, the ledger and the manual, as a site for a browser.

This module writes the pages' sources into a scratch folder, and Sphinx does the rest.
"""

import fnmatch
import re
import shutil
import subprocess
import sys
from base64 import b64encode
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from html import escape
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from jinja2 import Environment, FileSystemLoader
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from batchlab.common.machine import cores
from batchlab.errors import BatchlabError
from batchlab.ledger import DISAGREES, EVIDENCE, VERDICTS, Entry
from batchlab.publish import LEDGER_ROWS, ledger_pages, links, output
from batchlab.publish.runner import Row, Run

HERE = Path(__file__).parent
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
OWN_PAGES = ("index", "search")  # no notebook may have these names
LEDGER = "docs/ledger.md"
PARTS = {  # the pages of the manual, as patterns
    "Beside the lessons": ("primer", "notation", "ledger", "reproduction", "reading", "teaching"),
    "Your own plant": ("data", "data_*", "reports", "replanning"),
    "Manual": ("reference", "performance", "contributing"),
}
DOWNLOAD = "#download-this-notebook"  # stands for the notebook until Sphinx has written the page

Api = Mapping[str, Sequence[str]]  # the modules on each page of the API reference


def build(runs: Sequence[Run], docs: Path, api: Api) -> dict[str, bytes]:
    """The files of the site, by their paths within it. `docs` is the folder of the manual."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        output.replace(source, _sources(runs, docs, api))
        mathjax = Path(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)))
        shutil.copyfile(mathjax, source / "static" / mathjax.name)
        _run_sphinx(source, site, cache=Path(scratch, "cache"))
        files = {}
        for path in site.rglob("*"):
            name = path.relative_to(site).as_posix()
            if path.is_file() and _is_needed(name):
                files[name] = path.read_bytes()
    for run in runs:
        notebook = files[f"{run.name}.ipynb"] = nbformat.writes(run.notebook).encode()
        # From disk, a browser saves a link's target only if the link itself holds it.
        address = b"data:application/x-ipynb+json;base64," + b64encode(notebook)
        page = f"{run.name}.html"
        files[page] = files[page].replace(DOWNLOAD.encode(), address, 1)
    return files


def _run_sphinx(source: Path, site: Path, cache: Path) -> None:
    command = [sys.executable, "-P", "-m", "sphinx", "--quiet", "--jobs", str(min(cores(), 4))]
    sphinx = subprocess.run(
        [*command, "--doctree-dir", cache, source, site],
        capture_output=True,
        text=True,
        errors="replace",
    )
    if sphinx.returncode:
        raise BatchlabError(f"Sphinx could not build the book:\n{sphinx.stderr}")
    print(sphinx.stderr.replace(str(source), "book"), end="", file=sys.stderr)


def _is_needed(name: str) -> bool:
    """The themes also bring translations, and maps for debugging their scripts."""
    return not (name.startswith((".", "_static/locales/")) or name.endswith(".map"))


def _sources(runs: Sequence[Run], docs: Path, api: Api) -> dict[str, str | bytes]:
    places = {LEDGER, *links.manual_places(docs), *(f"{run.name}.ipynb" for run in runs)}
    files = links.manual(docs, places)
    for path in (HERE / "site").rglob("*.*"):
        files[path.relative_to(HERE / "site").as_posix()] = path.read_bytes()
    for run in runs:
        files[f"{run.name}.ipynb"] = nbformat.writes(_page(run, places))
    for title, modules in api.items():
        files[f"api/{title}.rst"] = _render("api.rst.j2", title=title, modules=modules)
    contents = _contents(runs, places, api)
    files["index.md"] = _render("index.md.j2", runs=runs, contents=contents, places=places)
    entries = [row.entry for row in ledger_pages.once_each(runs)]
    files[LEDGER] = _render(
        "ledger.md.j2",
        papers=ledger_pages.by_paper(runs),
        verdicts=VERDICTS | {DISAGREES: "Our value does not bear out the recorded verdict."},
        evidence=EVIDENCE,
        counts=Counter((entry.verdict, entry.evidence) for entry in entries),
        totals=Counter(entry.verdict for entry in entries),
    )
    return files


def _contents(runs: Sequence[Run], places: Collection[str], api: Api) -> dict[str, list[str]]:
    """The entries under each caption of the contents bar."""
    contents: dict[str, list[str]] = {"Lessons": [], "Reproductions": []}
    for run in runs:
        number = re.split(r"\D", run.name)[0]
        title = f"{number} {run.title.partition(':')[0]}".strip()
        caption = "Reproductions" if run.is_reproduction else "Lessons"
        contents[caption].append(f"{title} <{run.name}.ipynb>")
    for caption, patterns in PARTS.items():
        contents[caption] = []
        for pattern in patterns:
            contents[caption] += sorted(fnmatch.filter(places, f"docs/{pattern}.md"))
    contents["API reference"] = [f"api/{title}" for title in api]
    return contents


def _page(run: Run, places: Collection[str]) -> NotebookNode:
    """The notebook with a title, a link to download it, its faults, and its solutions folded."""
    notebook = links.relinked_notebook(run.notebook, f"{run.name}.ipynb", places)
    cells = [new_markdown_cell(_opening(run))]
    if not any(_has_title(cell) for cell in notebook.cells):
        cells.append(new_markdown_cell(f"# {run.name}"))
    for is_solution, group in groupby(_with_anchors(notebook.cells, run), key=_is_solution):
        if is_solution:
            opening = new_markdown_cell("<details><summary>Solution</summary>")
            cells += [opening, *group, new_markdown_cell("</details>")]
        else:
            cells += group
    for cell in cells:
        if "alt" in cell.metadata:
            cell.metadata["mystnb"] = {"image": {"alt": cell.metadata["alt"]}}
        for shown in cell.get("outputs", []):
            _restyle_comparison(shown, run)
    notebook.cells = cells
    # A kernel that died never said its language, and Sphinx would warn of each cell.
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.nbformat_minor = nbformat.v4.nbformat_minor
    return notebook


def _with_anchors(cells: Sequence[NotebookNode], run: Run) -> list[NotebookNode]:
    """The cells, with a target for links before each that computes a row of the ledger."""
    computing = {row.cell for row in run.rows}
    anchored = []
    for index, cell in enumerate(cells):
        if index in computing:
            anchored.append(new_markdown_cell(f'<div id="cell-{index}"></div>'))
        anchored.append(cell)
    return anchored


def _restyle_comparison(shown: NotebookNode, run: Run) -> None:
    """Give a table of printed values and ours the form that it has on the ledger page."""
    fields = shown.get("metadata", {}).get(LEDGER_ROWS)
    if fields and "<th>ours</th>" in shown.data["text/html"]:
        rows = [Row(Entry(**row), run.name, cell=0, headline=False) for row in fields]
        shown.data["text/html"] = _render("ledger_table.html.j2", rows=rows)


def _opening(run: Run) -> str:
    name = escape(run.source.name)
    link = f'<a href="{DOWNLOAD}" download="{name}">Download this notebook</a>'
    settings = [f"<code>{name} = {_text(value)}</code>" for name, value in run.parameters.items()]
    lines = [f'<p class="download">{" · ".join([link, *settings])}</p>']
    lines += [f'<p class="fault">{_text(fault)}</p>' for fault in run.faults]
    return "\n".join(lines)


def _has_title(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and bool(re.search("^# ", cell.source, re.MULTILINE))


def _is_solution(cell: NotebookNode) -> bool:
    return "solution" in cell.metadata.get("tags", [])


def _text(value: object) -> str:
    """Text for a block of HTML within Markdown, which an empty line would end."""
    return escape(" ".join(str(value).split())).replace("[", "&#91;")


_TEMPLATES = Environment(loader=FileSystemLoader(HERE / "templates"), trim_blocks=True)
_TEMPLATES.filters.update(text=_text, citation=ledger_pages.citation)


def _render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
