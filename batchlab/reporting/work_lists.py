"""The work lists on a report's page: one for each unit, and one for each day or shift."""

from collections.abc import Iterable

import pandas as pd

from batchlab.publish import handover
from batchlab.reporting import display, work
from batchlab.reporting.kinds import PlantView
from batchlab.reporting.words import counted

MAX_TASKS = 5_000  # that the page lists in full
LONG_LIST = 40  # rows of each list beyond that, and lists of days or shifts
PREVIEW = 5  # rows of each list in a notebook
WEEKDAY = "%a %H:%M"  # enough where the date stands nearby
SWITCH = (
    '<fieldset class="switch"><legend>Read and print the work</legend>'
    '<label><input type="radio" name="lists" value="unit" checked> by unit</label>'
    '<label><input type="radio" name="lists" value="time"> by {}</label></fieldset>'
)


def show(plant: PlantView, tasks: pd.DataFrame, title: str) -> None:
    """Show each unit's list. On the page, a switch shows those of the days or shifts instead."""
    is_long = len(tasks) > MAX_TASKS
    rows = PREVIEW if not handover.folder() else LONG_LIST if is_long else MAX_TASKS
    in_turns = work.by_shift(tasks) if handover.folder() else pd.DataFrame()

    def show_lists(lists: Iterable[tuple[str, pd.DataFrame]], view: str) -> None:
        for name, its_tasks in lists:
            count = counted(len(its_tasks), "task")
            if len(its_tasks) > rows:
                count = f"the first {rows} of {count}; results.xlsx has them all"
            table = _readable(plant, its_tasks.head(rows), by_unit=view == "unit")
            display.work_list(name, f"{title}, {count}", table, view)

    if len(in_turns):
        choice = "day and shift" if "shift" in in_turns else "day"
        display.markup(SWITCH.format(choice), f"report.html also lists the work by {choice}.")
    show_lists(tasks.groupby("unit", observed=False), "unit")
    if len(in_turns):
        names = in_turns.filter(work.TURN).fillna("").agg(", ".join, axis=1).str.rstrip(", ")
        lists = list(in_turns.groupby(names, sort=False))
        show_lists(lists[:LONG_LIST] if is_long else lists, "time")
        if is_long and len(lists) > LONG_LIST:
            display.say(f"The lists by {choice} stop after {LONG_LIST}; results.xlsx has them all.")


def _readable(plant: PlantView, tasks: pd.DataFrame, *, by_unit: bool) -> pd.DataFrame:
    """The tasks in few and narrow columns, so that a list fits a page or a phone."""
    calendar, known = plant.calendar, [*work.TURN, *(["unit"] if by_unit else [])]
    table = tasks.drop(columns="duration")
    place = list(table).index("product") + 1
    table.insert(place, "duration", tasks["duration"].map(calendar.duration))
    if calendar.start:
        start, end = (calendar.dates(tasks[column]).dt.round("min") for column in work.SPAN)
        days = (end.dt.normalize() - start.dt.normalize()).dt.days
        table["start"] = start.dt.strftime(display.DATE if by_unit else WEEKDAY)
        table["end"] = end.dt.strftime(display.DATE).mask(days < 7, end.dt.strftime(WEEKDAY))
        known.append("period")
    if "comes_from" in table:
        source = table["comes_from"].map("from {}".format, na_action="ignore")
        parts = zip(source, table["reason"], table["detail"], strict=True)
        table["detail"] = [", ".join(filter(pd.notna, words)) or None for words in parts]
        known += ["comes_from", "reason"]
    table = table.drop(columns=known, errors="ignore").dropna(axis=1, how="all")
    return display.headed(table, plant.units())
