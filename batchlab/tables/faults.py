"""The faults of one source, which are collected so that the user can mend them all at once."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from batchlab.errors import InputError
from batchlab.tables.grids import listed

MOST = 20  # faults in one message


class FollowOnError(InputError):
    """Something that only seems wrong, because of a fault that is already on the list."""


class _ListIsFullError(Exception):
    """There are more faults than a message shows, so the reading may as well stop."""


class Faults:
    """The list of faults. Outside `together` there is no list, and each one is raised at once."""

    def __init__(self) -> None:
        self.is_collecting = False
        self.lines: dict[str, set[int]] = defaultdict(set)  # with a fault, by their table's place
        # One mistake may stand in many rows. It has one entry, with its message in each row.
        self._entries: dict[tuple[str, str], dict[int, str]] = {}

    def __len__(self) -> int:
        return len(self._entries)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Collect the faults of the `checked` blocks within, and raise them as one `InputError`.

        Any other error ends the reading. After a fault, which may be its cause, it is not shown.
        """
        self.is_collecting = True
        try:
            yield
        except Exception:
            if not self:
                raise
        finally:
            self.is_collecting = False
        if self:
            raise InputError(self._message())

    @contextmanager
    def checked(self, place: str = "", line: int = 0) -> Iterator[None]:
        """Put a fault in this block on the list, and go on after the block."""
        try:
            yield
        except (InputError, KeyError) as error:
            # A row with a fault is left out of what is read, so looking it up may fail.
            is_follow_on = isinstance(error, FollowOnError | KeyError)
            if not self.is_collecting or (is_follow_on and not self):
                raise
            self.lines[place].add(line)
            if not is_follow_on:
                self._add(str(error), place, line)

    def _add(self, message: str, place: str, line: int) -> None:
        mistake = message.removeprefix(f"{place}, row {line},")
        self._entries.setdefault((place, mistake), {})[line] = message
        if len(self) > MOST:
            raise _ListIsFullError

    def _message(self) -> str:
        """The faults, table by table and row by row."""
        by_table = defaultdict(list)
        for (place, _), by_line in list(self._entries.items())[:MOST]:
            first, *others = sorted(by_line)
            rows = "row" if len(others) == 1 else "rows"
            again = f" (also in {rows} {listed(others)})" if others else ""
            by_table[place].append((first, by_line[first] + again))
        messages = [message for found in by_table.values() for _, message in sorted(found)]
        if len(messages) == 1:
            return messages[0]
        count = (
            f"more than {MOST} faults. The first are" if len(self) > MOST else f"{len(self)} faults"
        )
        return "\n- ".join([f"the input has {count}:", *messages])
