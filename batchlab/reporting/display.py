"""Paragraphs and tables in a notebook, in which no name is taken for markup or a formula."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from html import escape
from typing import Any

import pandas as pd
from IPython.display import display
from pandas.api.types import is_numeric_dtype

from batchlab.common.results import facts_html, plain
from batchlab.reporting.words import amount, hours

IN_HOURS = " (h)"  # the end of a header whose numbers are shown as hours and minutes
SHORT = 20  # letters of a cell that is never broken over two lines
DATE = "%a %Y-%m-%d %H:%M"


def say(text: str) -> None:
    """Show a paragraph.

    Parameters
    ----------
    text
        Plain text, in which nothing is taken for markup.
    """
    markup(plain(f"<p>{escape(text)}</p>"), text)


def show(table: pd.DataFrame, rows: int = 20, rest: str = "results.xlsx has them all") -> None:
    """Show the first rows of a table. A column such as "late (h)" reads as hours and minutes.

    Parameters
    ----------
    table
        The table, whose index is left out.
    rows
        The most rows to show.
    rest
        Where to find the others.
    """
    head = table.head(rows)
    markup(table_html(head), as_text(head).to_string(index=False))
    if len(table) > rows:
        say(f"These are the first {rows} of {len(table):,} rows; {rest}.")


def markup(html: str, text: str) -> None:
    """Show some HTML, or the `text` where HTML cannot be shown."""
    display({"text/html": html, "text/plain": text}, raw=True)


def lead(title: str, text: str) -> None:
    """Show which plant a report is for, and the paragraph that a hurried reader should read."""
    markup(plain(f'<div class="for">For {escape(title)}</div>'), title)
    html = re.sub(
        r"\b[\d,]+ (h( \d+ min)?|min)\b", r'<span class="short">\g<0></span>', escape(text)
    )
    markup(plain(f'<p class="lead">{html}</p>'), text)


def heading(text: str) -> None:
    markup(plain(f"<h3>{escape(text)}</h3>"), text)


def facts(named: Mapping[str, str]) -> None:
    """Show named facts in a box."""
    shown = {}
    for name, fact in named.items():
        in_hours = name.endswith(IN_HOURS) and re.fullmatch(r"[\d,]+(\.\d+)?", fact)
        label = name.removesuffix(IN_HOURS) if in_hours else name
        shown[label] = hours(float(fact.replace(",", ""))) if in_hours else fact
    text = "\n".join(f"{name}: {fact}" for name, fact in shown.items())
    markup(f'<div class="answer">{facts_html(shown)}</div>', text)


def warning(title: str, items: Sequence[str], most: int | None = None) -> None:
    """Show a list that must not be overlooked, if it has any items."""
    shown = list(items[:most])
    if rest := len(items) - len(shown):
        shown.append(f"and {rest:,} more, which summary.json lists")
    if shown:
        bullets = "".join(f"<li>{escape(item)}</li>" for item in shown)
        html = f'<div class="warning"><strong>{escape(title)}</strong><ul>{bullets}</ul></div>'
        markup(plain(html), "\n".join([title, *shown]))


def work_list(name: str, remark: str, table: pd.DataFrame, view: str) -> None:
    """Show some tasks, under a title that is repeated on each of their printed pages."""
    if table.empty:
        markup(plain(f'<p class="by-{view}">{escape(name)} has no work.</p>'), f"{name}: no work")
        return
    title = f"{escape(name)} <small>{escape(remark)}</small>"
    running = f'<thead><tr class="running" hidden><th colspan="{table.shape[1]}">{title}</th></tr>'
    body = table_html(table).replace("<thead>", plain(running), 1)
    html = f'{plain(f"<h3>{title}</h3>")}<div class="scroll" tabindex="0">{body}</div>'
    markup(f'<section class="work by-{view}">{html}</section>', f"{name}: {remark}")


def headed(table: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    """The table with the `units` of its numbers in its headers, and shares as percentages."""
    table, headers = table.copy(), {}
    for column, unit in units.items():
        if unit and column in table.select_dtypes("number"):
            headers[column] = column if column == "tons" else f"{column} ({unit})"
            if unit == "%":
                table[column] = (100 * table[column]).round(1)
    return table.rename(columns=headers)


def table_html(table: pd.DataFrame) -> str:
    """A table with its numbers to the right, whose headers can break at an underscore."""
    text, openings = as_text(table), []
    for (_, cells), (_, texts) in zip(table.items(), text.items(), strict=True):
        if is_numeric_dtype(cells):
            openings.append('class="number"')
        else:
            is_short = max(map(len, texts), default=0) <= SHORT
            openings.append('class="short"' if is_short else "")

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(openings, cells, strict=True)
        return "".join(f"<{f'{tag} {more}'.strip()}>{cell}</{tag}>" for more, cell in pairs)

    header = row("th", (escape(column).replace("_", "_<wbr>") for column in text))
    lines = [f"<tr>{row('td', map(escape, cells))}</tr>" for cells in text.to_numpy()]
    body = "\n".join(lines)
    return plain(f"<table><thead><tr>{header}</tr></thead><tbody>\n{body}\n</tbody></table>")


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Each header and cell as a reader should see it."""
    headers, columns = [], {}
    for position, (header, cells) in enumerate(table.items()):
        in_hours = str(header).endswith(IN_HOURS) and is_numeric_dtype(cells)
        headers.append(str(header).removesuffix(IN_HOURS) if in_hours else str(header))
        write = hours if in_hours else _cell
        columns[position] = [
            write(cell) if there else ""
            for cell, there in zip(cells.tolist(), cells.notna(), strict=True)
        ]
    return pd.DataFrame(columns, index=table.index, dtype=object).set_axis(headers, axis=1)


def _cell(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value.to_pydatetime(warn=False) + timedelta(seconds=30):{DATE}}"  # to the minute
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return amount(value) if is_number else str(value)
