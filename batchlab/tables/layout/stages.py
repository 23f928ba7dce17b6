"""Which of a table's further columns are its stages.

The user has the last word: a unit of time makes a column a stage, and # leaves it out.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from batchlab.errors import InputError
from batchlab.tables import numerals, units, words
from batchlab.tables.grids import fold, listed
from batchlab.tables.layout import extras
from batchlab.tables.layout.candidates import Candidate, Comparison
from batchlab.tables.layout.extras import Extra
from batchlab.tables.rows import Column, Table

_NUMBERED = re.compile(r"(.*?)(?:[\s_#.-]*\d+|[\s_#-]+(?:[A-Za-z]|[IVX]+))")  # oven 2, Tank II


def add(table: Table, further: list[Extra], named: Collection[str]) -> Table:
    """The table with its stages. `named` are the stages that other tables speak of."""
    mentioned = set(map(fold, named))
    candidates = list(map(Candidate, further))
    confirmed = [each for each in candidates if {fold(each.text), fold(each.name)} & mentioned]
    chosen = [each for each in candidates if each in confirmed or not each.reason_to_skip()]
    places = [position for position, each in enumerate(candidates) if each in chosen]
    among = candidates[min(places, default=0) : max(places, default=0)]
    for candidate in candidates:
        if candidate not in chosen:
            _skip(table, candidate, is_among_stages=candidate in among)
    converts = any(stage.unit not in (None, units.HOUR) for stage in chosen)
    names, columns = [], []
    for stage in chosen:
        others = [other for other in chosen if other is not stage]
        if others and stage not in confirmed:
            _question(table, stage, others)
        _require_unit(table, stage, others)
        names.append(_name(stage, others, converts))
        columns.append(stage.extra.in_unit(stage.stated))
    table = with_columns(table, names, columns)
    _note_twins(table)
    _note_odd_names(table)
    return table


def none_found(table: Table, further: list[Extra]) -> InputError:
    """The error for a table with no stage. If a column of text was meant as one, it says so."""
    advice = "add a column of processing times for each stage, after 'batches'"
    for extra in further:
        for line, cell in zip(table.lines, extra.cells, strict=True):
            if cell and not numerals.amount(cell):
                where = f"{table.place}, row {line}, column {extra.header.text!r}"
                return InputError(f"{where}: {cell[:40]!r} is not a number. Mend it, or {advice}")
    return table.error(advice)


def with_columns(table: Table, names: list[str], chosen: list[Extra]) -> Table:
    """The table with these columns of figures as its `stages`."""
    columns = dict(table.columns)
    for name, extra in zip(names, chosen, strict=True):
        if fold(name) in columns:
            raise table.error(f"the column {name!r} appears twice")
        columns[fold(name)] = Column.under(extra.header, extra.cells)
    return replace(table, columns=columns, stages=tuple(names))


def _skip(table: Table, candidate: Candidate, is_among_stages: bool) -> None:
    """Skip a column, unless its name and its place both say that it was meant as a stage."""
    reason = candidate.reason_to_skip()
    is_process = candidate.names_a_process and len(words.split(candidate.text)) == 1
    is_meant = is_among_stages and is_process and not candidate.names_something_else
    if is_meant and candidate.extra.filled:
        fault = f"the column {candidate.text!r} looks like a stage, but {reason}"
        raise table.error(f"{fault}. Give its times, or write '#{candidate.text}'")
    extras.skip(table, candidate.extra, reason)


def _advice(stage: Candidate) -> str:
    return (
        f"If it is a stage, add its unit, as in '{stage.text} (h)'. If not, write '#{stage.text}'"
    )


def _question(table: Table, stage: Candidate, others: list[Candidate]) -> None:
    """Stop at a column that is hardly a stage, and note one that only may not be."""
    if stage.may_be_other_time(others):
        doubt = "It sounds like a limit, a wait or a changeover"
        advice = f"If it is a stage, call it after its process. If not, write '#{stage.text}'"
        raise table.error(f"is the column {stage.text!r} a stage? {doubt}. {advice}")
    if stage.own_unit:
        return
    if stage.has_timed_cells:  # they may be times of day
        is_odd = not stage.names_a_process and not any(other.is_timed for other in others)
    else:
        comparison = Comparison(stage, others)
        if reason := comparison.reason_to_ask():
            raise table.error(f"is the column {stage.text!r} a stage? {reason}. {_advice(stage)}")
        is_odd = comparison.deserves_note()
    if is_odd:
        doubt = f"the column {stage.text!r} is read as a stage, but is unlike the rest"
        table.note(f"{doubt}. {_advice(stage)}")


def _require_unit(table: Table, stage: Candidate, others: list[Candidate]) -> None:
    """Beside a column in minutes, one with no unit need not be in hours."""
    if stage.unit or stage.has_timed_cells or not stage.extra.filled:
        return
    for other in others:
        if other.unit not in (None, units.HOUR):
            fault = f"{stage.text!r} has no unit, and {other.text!r} is in {other.stated}"
            raise table.error(f"the column {fault}. {_advice(stage)}")


def _name(stage: Candidate, others: list[Candidate], converts: bool) -> str:
    """A stage's name: its header, but without a unit if any column is converted.

    A problem's `tables()` have these names above plain hours, and must read the same. So a name
    keeps an (h) where nothing else would show that it is a stage.
    """
    if not converts and (stage.own_unit or not stage.has_timed_cells):
        return stage.text
    is_unclear = stage.names_something_else or (
        others and Comparison(stage, others).reason_to_ask()
    )
    return f"{stage.name} (h)" if is_unclear else stage.name


def _note_twins(table: Table) -> None:
    """Point out numbered columns, such as `oven 1` and `oven 2`, that may not be what they seem."""
    by_stem = defaultdict(list)
    for stage in table.stages:
        name, _ = units.time_in(stage)
        numbered = _NUMBERED.fullmatch(name)
        by_stem[words.key(numbered[1] if numbered else name).removesuffix("no")].append(stage)
    for stem, twins in by_stem.items():
        numbers = [int(found[0]) for twin in twins if (found := re.search(r"\d{1,9}", twin))]
        counts_steps = len(stem.encode()) <= 1 or stem in words.known("step")
        if len(twins) > 1 and not counts_steps:
            table.note(
                f"{listed(twins)} are read in series: each batch passes through all of them. "
                "If a batch needs only one, make them units of one stage in a multistage plant"
            )
        elif numbers != sorted(numbers):
            table.note(f"the stages run in the order of their columns: {listed(twins)}")


def _note_odd_names(table: Table) -> None:
    for stage in table.stages:
        if words.mentions("between_batches", stage):
            advice = "Work between two products belongs in the table 'cleanup'"
            table.note(f"{stage!r} is read as a stage that every batch passes through. {advice}")
        elif words.key(stage).startswith(("wait", "warte")):
            advice = "A limit on a wait belongs in the table 'stages' of a multistage plant"
            table.note(f"{stage!r} is read as a stage that every batch passes through. {advice}")
    remarks = [(units.in_brackets(stage) or (stage, ""))[1] for stage in table.stages]
    is_shared = len(remarks) > 1 and len(set(remarks)) == 1
    if is_shared and units.family(remarks[0]) == "unknown":
        table.note(f"({remarks[0]}) is not a known unit, so the stages' times are read as hours")
