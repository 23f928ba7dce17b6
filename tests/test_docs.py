"""The manual's examples run, and what it says of the data is what the package holds."""

import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

from batchlab import datasets
from batchlab.cli import main
from batchlab.commands import KINDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language, start):
    return [
        pytest.param(code, id=page.name)
        for page in PAGES
        for code in re.findall(rf"```{language}\n({start}.*?)```", page.read_text("utf-8"), re.S)
    ]


@pytest.mark.parametrize("code", blocks("python", ""))
def test_python_examples_print_what_their_comments_say(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", code, re.M)


@pytest.mark.parametrize("code", blocks("sh", "batchlab"))
def test_commands_succeed(code, in_an_awkward_folder):
    for line in code.splitlines():
        assert main(shlex.split(line, comments=True)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_column_is_explained_as_in_the_templates(kind):
    page = (ROOT / "docs/data.md").read_text("utf-8")
    meanings = datasets.load(kind, "columns")["meaning"]
    assert [meaning for meaning in meanings if meaning.rstrip(".") not in page] == []


def test_the_readme_counts_the_verdicts():
    rows = re.findall(r"^\| (\d+) \| ([a-z ]+) \|", PAGES[0].read_text("utf-8"), re.M)
    verdicts = Counter(v for kind in KINDS for v in datasets.load(kind, "published")["verdict"])
    assert {verdict: int(count) for count, verdict in rows} == verdicts
