"""The copies for a class and for an installed package's JupyterLab."""

from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from batchlab.cli import main
from batchlab.commands import NOTEBOOKS
from batchlab.commands.copies import working_copies
from batchlab.exercises import Exercises
from batchlab.publish import links, runner

pytestmark = pytest.mark.usefixtures("in_an_awkward_folder")
FIRST = "00_start_here.ipynb"


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


def targets(folder):
    """The file behind each link of the notebooks and pages in a folder."""
    for path in [*folder.rglob("*.ipynb"), *folder.rglob("*.md")]:
        for link in links.LINK.finditer(path.read_text("utf-8")):
            if link["path"].endswith((".md", ".ipynb")):
                yield path.parent / link["path"]


@pytest.mark.slow
def test_student_copies_keep_the_exercises_and_lose_the_answers():
    assert main(["--student"]) == 0
    for path in NOTEBOOKS.glob("*.ipynb"):
        cells = runner.read(path).cells
        copy = runner.read(Path("build/student", path.name)).cells
        answers = tagged(cells, "solution")
        assert len(tagged(copy, "self-check")) >= 2
        assert [cell.id for cell in copy] == [cell.id for cell in cells if cell not in answers]
    linked = list(targets(Path("build/student")))
    assert len(linked) > 50 and all(path.is_file() for path in linked)


@pytest.mark.slow
def test_working_copies_keep_their_links():
    working_copies(Path("mine"))
    linked = list(targets(Path("mine")))
    assert len(linked) > 50 and all(path.is_file() for path in linked)


def test_a_link_to_a_lesson_that_was_not_copied_becomes_text():
    assert main(["00", "--student", "--out", "class"]) == 0
    linked = list(targets(Path("class")))
    assert Path("class/docs/primer.md") in linked and all(path.is_file() for path in linked)


def test_an_exercise_with_no_self_check_gets_a_cell_to_type_in():
    cells = [new_code_cell(text, metadata={"tags": ["solution"]}) for text in ("a = 1", "b = 2")]
    nbformat.write(new_notebook(cells=[new_markdown_cell("Try it."), *cells]), "a.ipynb")
    assert main(["a.ipynb", "--student"]) == 0
    copy = runner.read(Path("build/student/a.ipynb")).cells
    assert [cell.source for cell in copy] == ["Try it.", "# Your answer"]


def test_one_seed_is_written_into_the_copy_and_no_other_seeds_output_stays():
    assert main(["00", "--student", "-p", "seed", "17", "--out", "class"]) == 0
    cells = runner.read(Path("class", FIRST)).cells
    assert tagged(cells, "parameters")[0].source.startswith("seed = 17  # ")
    assert not any(cell.get("outputs") for cell in cells)


def test_several_seeds_get_a_set_each_and_a_key_that_the_self_checks_accept():
    assert main(["00", "--student", "-p", "seed", "3-4,9", "--out", "class"]) == 0
    key = pd.read_csv("class/key.csv").query("name == 'own_order'")
    assert key["seed"].tolist() == [3, 4, 9] and key["answer"].is_unique
    for seed, answer in zip(key["seed"], key["answer"], strict=True):
        assert runner.defaults(Path(f"class/seed_{seed}", FIRST))["seed"] == seed
        assert Exercises("zerowait").check("own_order", answer, seed=seed)


def test_seeds_that_share_their_answers_are_named(capfd):
    check = 'exercises = Exercises("zerowait")\nexercises.check("one_more_batch", None)'
    cells = [
        new_code_cell("seed = 1", metadata={"tags": ["parameters"]}),
        new_code_cell(check, metadata={"tags": ["self-check"]}),
    ]
    nbformat.write(new_notebook(cells=cells), "a.ipynb")
    assert main(["a.ipynb", "--student", "-p", "seed", "1,2"]) == 0
    assert "in a, the seeds 1, 2 have the same answers" in capfd.readouterr().err
