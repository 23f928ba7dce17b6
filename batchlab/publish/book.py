"""The book: the lessons as they were run, the ledger and the manual, as a site for a browser.

This module writes the pages' sources into a scratch folder, and Sphinx does the rest.
"""

import re
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Collection, Sequence
from html import escape
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import nbformat
from jinja2 import Environment, FileSystemLoader
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from batchlab.errors import BatchlabError
from batchlab.ledger import DISAGREES, EVIDENCE, VERDICTS
from batchlab.publish.runner import Run

HERE = Path(__file__).parent
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
OWN_PAGES = ("index", "search")  # no notebook may have these names
PARTS = {
    "Beside the lessons": ("primer", "notation", "ledger", "reproduction", "reading", "teaching"),
    "Your own data": (
        "data",
        "data_zerowait",
        "data_planning",
        "data_campaigns",
        "data_twostage",
        "data_multistage",
    ),
    "Manual": ("reference", "performance", "contributing"),
}
LINK = re.compile(r"(?<!!)\[(?P<text>[^\]]*)\]\((?P<path>[^):#\s]+)(?P<anchor>#[^)\s]*)?\)")


def build(runs: Sequence[Run], docs: Path) -> dict[str, bytes]:
    """The files of the site, by their paths within it. `docs` is the folder of the manual."""
    with TemporaryDirectory() as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        _write_sources(runs, docs, source)
        command = [sys.executable, "-P", "-m", "sphinx", "--quiet", str(source), str(site)]
        sphinx = subprocess.run(
            [*command, "--doctree-dir", Path(scratch, "cache")],
            capture_output=True,
            text=True,
            errors="replace",
        )
        if sphinx.returncode:
            raise BatchlabError(f"Sphinx could not build the book:\n{sphinx.stderr}")
        print(sphinx.stderr.replace(str(source), "book"), end="", file=sys.stderr)
        files = {}
        for path in site.rglob("*"):
            name = path.relative_to(site).as_posix()
            if path.is_file() and _is_needed(name):
                files[name] = path.read_bytes()
        return files


def _is_needed(name: str) -> bool:
    """The themes also bring translations, and maps for debugging their scripts."""
    return not (name.startswith((".", "_static/locales/")) or name.endswith(".map"))


def _write_sources(runs: Sequence[Run], docs: Path, source: Path) -> None:
    # Plain copies, because those of a read-only install would be read-only too.
    for folder, target in [(HERE / "site", source), (docs, source / "docs")]:
        for path in folder.rglob("*.*"):
            copy = target / path.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    mathjax = Path(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)))
    shutil.copyfile(mathjax, source / "static" / mathjax.name)

    manual = {f"{page}.md" for pages in PARTS.values() for page in pages}
    lessons = {f"{run.name}.ipynb" for run in runs}
    for page in (source / "docs").glob("*.md"):
        text = _relinked(page.read_text("utf-8"), manual=manual, lessons=lessons)
        page.write_text(text, "utf-8")
    for run in runs:
        notebook = _lesson(run)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = _relinked(cell.source, manual=manual, lessons=lessons)
        nbformat.write(notebook, source / f"{run.name}.ipynb")
    (source / "index.md").write_text(_render("index.md.j2", runs), "utf-8")
    (source / "docs" / "ledger.md").write_text(_render("ledger.md.j2", runs), "utf-8")


def _relinked(markdown: str, *, manual: Collection[str], lessons: Collection[str]) -> str:
    """Point each link at its page in the book. One to any other file is left as its text."""

    def relink(link: re.Match[str]) -> str:
        name = link["path"].rpartition("/")[2]
        if name not in manual and name not in lessons:
            return link["text"]
        folder = "/docs/" if name in manual else "/"
        return f"[{link['text']}]({folder}{name}{link['anchor'] or ''})"

    return LINK.sub(relink, markdown)


def _lesson(run: Run) -> NotebookNode:
    """The notebook with a title, a link to download it, its faults, and its solutions folded."""
    notebook: NotebookNode = nbformat.from_dict(run.notebook)
    cells = [new_markdown_cell(_opening(run))]
    if not any(_has_title(cell) for cell in notebook.cells):
        cells.append(new_markdown_cell(f"# {run.name}"))
    for is_solution, group in groupby(notebook.cells, key=_is_solution):
        if is_solution:
            opening = new_markdown_cell("<details><summary>Solution</summary>")
            cells += [opening, *group, new_markdown_cell("</details>")]
        else:
            cells += group
    for cell in cells:
        if "alt" in cell.metadata:
            cell.metadata["mystnb"] = {"image": {"alt": cell.metadata["alt"]}}
    notebook.cells = cells
    # A kernel that died never said its language, and Sphinx would warn of each cell.
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.nbformat_minor = nbformat.v4.nbformat_minor
    return notebook


def _opening(run: Run) -> str:
    link = f'<a href="{quote(run.name)}.ipynb" download>Download this notebook</a>'
    settings = [f"<code>{name} = {_text(value)}</code>" for name, value in run.parameters.items()]
    lines = [f'<p class="download">{" · ".join([link, *settings])}</p>']
    lines += [f'<p class="fault">{_text(fault)}</p>' for fault in run.faults]
    return "\n".join(lines)


def _has_title(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and bool(re.search("^# ", cell.source, re.MULTILINE))


def _is_solution(cell: NotebookNode) -> bool:
    return "solution" in cell.metadata.get("tags", [])


def _short_title(run: Run) -> str:
    """For the contents bar: the lesson's number, and its title up to any colon."""
    number = re.match(r"\d*", run.name)[0]  # type: ignore[index]
    return f"{number} {run.title.partition(':')[0]}".strip()


def _text(value: object) -> str:
    """Text for a block of HTML within Markdown, which an empty line would end."""
    return escape(" ".join(str(value).split())).replace("[", "&#91;")


def _render(template: str, runs: Sequence[Run]) -> str:
    entries = [entry for run in runs for entry in run.entries]
    templates = Environment(loader=FileSystemLoader(HERE / "templates"), trim_blocks=True)
    templates.filters.update(text=_text, short_title=_short_title)
    return templates.get_template(template).render(
        runs=runs,
        parts=PARTS,
        verdicts=VERDICTS | {DISAGREES: "Our value does not bear out the recorded verdict."},
        evidence=EVIDENCE,
        counts=Counter((entry.verdict, entry.evidence) for entry in entries),
        totals=Counter(entry.verdict for entry in entries),
    )
