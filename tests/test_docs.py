"""The manual's examples run, and what it says of the data is what the package holds."""

import re
import shlex
from pathlib import Path

import pytest

from batchlab import datasets
from batchlab.cli import main
from batchlab.commands import KINDS, NOTEBOOKS
from batchlab.publish import runner

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language, start):
    """The examples of each page, as one program."""
    for page in PAGES:
        if code := re.findall(rf"```{language}\n({start}.*?)```", page.read_text("utf-8"), re.S):
            yield pytest.param("".join(code), id=page.name)


@pytest.mark.slow
@pytest.mark.parametrize("code", list(blocks("python", "")))
def test_python_examples_print_what_their_comments_say(code, capsys, in_an_awkward_folder):
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", code, re.M)


@pytest.mark.slow
@pytest.mark.parametrize("code", list(blocks("sh", "batchlab")))
def test_commands_succeed(code, in_an_awkward_folder):
    for line in code.splitlines():
        assert main(shlex.split(line, comments=True)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_column_is_explained_as_in_the_templates(kind):
    page = (ROOT / f"docs/data_{kind}.md").read_text("utf-8")
    meanings = datasets.load(kind, "columns")["meaning"]
    assert [meaning for meaning in meanings if meaning.rstrip(".") not in page] == []


def test_the_readme_quotes_the_reproductions_headlines():
    headlines = []
    for path in NOTEBOOKS.glob("papers/*.ipynb"):
        rows, _ = runner._findings(path, runner.read(path), crash={})
        headlines += [row.entry for row in rows if row.headline]
    quoted = re.findall(r"\| ([\d.]+) \| ([\d.]+) \|", PAGES[0].read_text("utf-8"))
    assert len(quoted) == 12
    for printed, ours in quoted:
        decimals = len(ours.partition(".")[2])
        found = [f"{float(row.ours):.{decimals}f}" for row in headlines if row.printed == printed]
        assert ours in found
