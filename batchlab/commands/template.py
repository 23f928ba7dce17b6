"""A filled-in workbook or folder of CSV files, for the user to edit.

In `data/<kind>/`, `template/` holds the plant, `sheets.csv` explains each table and `columns.csv`
each column. The table `settings` is made from the parameters of the kind's report notebook.
"""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from batchlab import datasets
from batchlab.commands import settings
from batchlab.errors import InputError
from batchlab.publish import output, runner
from batchlab.tables.writing import Look, csv_file, workbook

OPTIONAL = "Optional sheet: if it does not apply, delete the sheet or its rows."
REQUIRED = "Required sheet: replace its rows with your own."
SETTINGS = "The report's parameters. An empty value keeps the default, and -p overrides any."
FILLED_IN = {"multistage": {"start": "2027-03-01 06:00", "objective": "tardiness, makespan"}}


def template(kind: str, path: Path, force: bool) -> None:
    """Write a small plant with every table and column that the kind has, and a page of help."""
    if path.suffix.lower() in (".csv", ".xls", ".xlsm", ".ods"):
        raise InputError(f"{path}: give a name that ends in .xlsx, or a folder for CSV files")
    sheets = datasets.load(kind, "sheets", text=True)
    columns = datasets.load(kind, "columns", text=True)
    tables, looks, helps = {}, {}, []
    for sheet in sheets.itertuples():
        its_columns = columns[columns["table"] == sheet.table]
        tables[sheet.table] = _filled(kind, sheet.table, its_columns)
        looks[sheet.table] = _look(sheet, its_columns, tables[sheet.table])
        about = {"table": sheet.table, "optional": sheet.optional, "meaning": _about(sheet)}
        helps += [about, *its_columns.to_dict("records")]
    tables["settings"] = _settings(kind)
    looks["settings"] = Look(tips={"name": SETTINGS}, optional=True)
    helps.append({"table": "settings", "optional": "yes", "meaning": f"{OPTIONAL} {SETTINGS}"})
    help_table = pd.DataFrame(helps, columns=columns.columns)
    tables["help"] = help_table.rename(columns={"optional": "may be empty"})

    if path.suffix.lower() == ".xlsx":
        folder, files = path.parent, {path.name: workbook(tables, looks)}
    else:
        folder, files = path, {f"{name}.csv": csv_file(table) for name, table in tables.items()}
    for name in files:
        if (folder / name).exists() and not force:
            raise InputError(f"{folder / name} exists: choose another name, or add --force")
    output.replace(folder, files)
    optional = ", ".join(sheets["table"][sheets["optional"] == "yes"])
    print(f"Wrote {path}. Its table 'help' explains the columns.")
    print(f"Optional tables, to fill in or to empty: {optional}.")
    print("Put in your own data, and in 'settings' the date and time of the start. Then run:")
    print(f'  batchlab report {kind} "{path}" --out report')


def _settings(kind: str) -> pd.DataFrame:
    """A row for each parameter of the report, with the notebook's comment as its meaning."""
    cells = runner.read(settings.notebook(kind)).cells
    (code,) = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    rows = []
    for name, default, comment in re.findall(r"^(\w+) = (.*?)  # (.*)", code, re.MULTILINE):
        if name != "data":
            meaning = comment if default in ('""', "None") else f"{default} by default; {comment}"
            rows.append((name, FILLED_IN.get(kind, {}).get(name, ""), meaning))
    return pd.DataFrame(rows, columns=["name", "value", "meaning"])


def _filled(kind: str, name: str, columns: pd.DataFrame) -> pd.DataFrame:
    """A table of the template's plant, with the columns that it does not use left empty."""
    has_rows = (datasets.DATA / kind / "template" / f"{name}.csv").exists()
    table = datasets.load(kind, f"template/{name}") if has_rows else pd.DataFrame()
    # A name in brackets, such as "(each stage)", stands for columns that the user names.
    own = [header for header in table if header not in set(columns["column"])]
    headers = []
    for column in columns["column"]:
        headers += own if column.startswith("(") else [column]
    return table.reindex(columns=headers)


def _look(sheet: Any, columns: pd.DataFrame, table: pd.DataFrame) -> Look:
    """The explanations, beside the table and at each of its columns."""
    tips = {column.column: _tip(column) for column in columns.itertuples()}
    guide = "\n".join([_about(sheet), "", *(f"{name}: {tip}" for name, tip in tips.items())])
    for name, tip in list(tips.items()):
        if name.startswith("("):
            tips |= {header: tip for header in table if header not in tips}
    if sheet.optional == "yes":
        tips = {name: f"{tip}\nThis sheet is optional." for name, tip in tips.items()}
    return Look(tips=tips, guide=guide, optional=sheet.optional == "yes")


def _about(sheet: Any) -> str:
    return f"{OPTIONAL if sheet.optional == 'yes' else REQUIRED} {sheet.meaning}."


def _tip(column: Any) -> str:
    sentences = [f"{column.meaning.rstrip('.')}."]
    if column.unit not in ("", "name"):
        sentences.append(f"Unit: {column.unit}.")
    if column.optional == "yes":
        sentences.append("May be empty.")
    return " ".join(sentences)
