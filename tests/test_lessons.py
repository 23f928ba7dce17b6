"""The form of the lessons. nbval tests what they compute."""

import re
from functools import cache
from itertools import takewhile

import nbformat
import pytest

from batchlab.commands import NOTEBOOKS, answer_key
from batchlab.publish import LEDGER_ROWS

LESSONS = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))
MAX_LINES = 25
MAX_CELLS, MAX_WORDS, MAX_LEDGER_ROWS = 45, 1800, 8  # before the exercises

pytestmark = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.name[:2])


@cache
def cells(path, kind=None):
    return [cell for cell in nbformat.read(path, 4).cells if kind in (None, cell.cell_type)]


def tags(cell):
    return cell.metadata.get("tags", [])


def test_code_is_in_short_cells_and_not_listed(path):
    for cell in cells(path, "code"):
        assert len(cell.source.splitlines()) <= MAX_LINES, cell.source
        assert "listing" not in cell.source


def test_it_fits_a_lecture(path):
    lecture = list(takewhile(lambda cell: "## Exercises" not in cell.source, cells(path)))
    prose = " ".join(cell.source for cell in lecture if cell.cell_type == "markdown")
    outputs = [output for cell in cells(path, "code") for output in cell.outputs]
    rows = [row for output in outputs for row in output.get("metadata", {}).get(LEDGER_ROWS, [])]
    assert len(lecture) <= MAX_CELLS
    assert len(prose.split()) <= MAX_WORDS
    assert len(rows) <= MAX_LEDGER_ROWS


def test_its_model_is_shown_to_obey_an_added_rule(path):
    """nbval runs the cell's assertion. A lesson with no model has nothing to add a rule to."""
    code = cells(path, "code")
    has_model = any("cp.Problem" in cell.source for cell in code)
    assert has_model == any("rule" in tags(cell) and "assert" in cell.source for cell in code)
    assert has_model == any("require_linked(" in cell.source for cell in code)


def test_folded_answers_give_nothing_away(path):
    for cell in cells(path):
        if "solution" in tags(cell) and cell.cell_type == "code":
            assert cell.source.startswith("# Solution\n") and cell.metadata.jupyter.source_hidden
            assert cell.outputs == []
        elif "solution" in tags(cell):
            assert cell.source.startswith("<details><summary>Explanation</summary>")


@pytest.mark.slow
def test_two_seeds_give_different_answers(path):
    answers = []
    for seed in (2, 3):
        checks = answer_key.self_checks(path, {"seed": seed})
        answers.append(answer_key.answer(next(e for e in checks if "seed" in e.given)))
    assert answers[0] != answers[1]


def test_figures_are_described_and_no_warning_is_stored(path):
    for cell in cells(path, "code"):
        for output in cell.outputs:
            assert output.get("name") != "stderr", cell.source
            assert "image/png" not in output.get("data", {}) or cell.metadata.get("alt"), (
                cell.source
            )


def test_each_exercise_has_a_hint_a_self_check_and_an_asserted_solution(path):
    lesson = cells(path)
    checks = [number for number, cell in enumerate(lesson) if "self-check" in tags(cell)]
    for number in checks:
        task, check, solution = lesson[number - 1 : number + 2]
        assert "<summary>Hint</summary>" in task.source
        assert "No answer yet" in str(check.outputs)
        assert "solution" in tags(solution) and "assert exercises.check(" in solution.source
    assert any("seed" in lesson[number].source for number in checks)


def test_the_teaching_plan_and_the_lesson_agree_on_what_comes_first(path):
    (before,) = re.findall(r"\*\*Before you start:\*\*(.*?)(?:\n\n|$)", cells(path)[0].source, re.S)
    plan = (NOTEBOOKS.parent / "docs/teaching.md").read_text("utf-8")
    (row,) = [line for line in plan.splitlines() if line.startswith("|") and path.name in line]
    needs = row.split("|")[4]
    assert set(re.findall(r"\((\d\d)_\w+\.ipynb", before)) == set(re.findall(r"\d\d", needs))
