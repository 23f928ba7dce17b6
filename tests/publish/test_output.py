import signal
from pathlib import Path

import pytest

from batchlab import InputError
from batchlab.common.machine import on_signals
from batchlab.publish import output


def test_files_in_subfolders_are_published_and_guarded(tmp_path):
    output.publish(tmp_path, {"a/b/page.html": "one"})
    output.publish(tmp_path, {"a/b/page.html": "two"})
    assert (tmp_path / "a/b/page.html").read_text() == "two"
    (tmp_path / "a/b/page.html").write_text("mine")
    with pytest.raises(InputError, match="was changed since"):
        output.publish(tmp_path, {"a/b/page.html": "three"})
    with pytest.raises(InputError, match="is a file"):
        output.publish(tmp_path, {"a/b/page.html/deeper": "four"})


def test_a_workbook_that_is_open_in_excel_is_named_and_nothing_is_replaced(tmp_path, monkeypatch):
    output.publish(tmp_path, {"report.html": "old", "results.xlsx": "old"})
    really_open = Path.open

    def open_as_on_windows(path, mode="r", *more, **options):
        if path.name == "results.xlsx" and mode != "rb":
            raise PermissionError(13, "Permission denied")
        return really_open(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", open_as_on_windows)
    with pytest.raises(InputError, match=r"results\.xlsx is open in Excel"):
        output.publish(tmp_path, {"report.html": "new", "results.xlsx": "new"}, force=True)
    assert (tmp_path / "report.html").read_text() == "old"


@pytest.mark.parametrize(("step", "left"), [("write_bytes", "old"), ("replace", "new")])
def test_ctrl_c_never_leaves_old_and_new_files_mixed(step, left, tmp_path, monkeypatch):
    output.publish(tmp_path, {"a": "old", "b": "old"})
    really = getattr(Path, step)

    def interrupted(*arguments):
        really(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Path, step, interrupted)
    with pytest.raises(KeyboardInterrupt), on_signals(signal.default_int_handler):
        output.publish(tmp_path, {"a": "new", "b": "new"})
    assert sorted(path.name for path in tmp_path.iterdir()) == [output.MANIFEST, "a", "b"]
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text() == left
    assert output.unchanged(tmp_path, ["a", "b"]) == {"a", "b"}


def test_only_our_own_unedited_files_are_replaced_or_removed(tmp_path):
    folder = tmp_path / "out"
    output.publish(folder, {"a": "1", "old": "1", "edited": "1"})
    (folder / "edited").write_text("mine")
    output.publish(folder, {"a": "2"}, stale=["old", "edited"])
    assert {p.name: p.read_text() for p in folder.glob("[!.]*")} == {"a": "2", "edited": "mine"}
    with pytest.raises(ValueError, match="edited was not written by batchlab, or was changed"):
        output.publish(folder, {"a": "3", "edited": "3"})
    assert (folder / "a").read_text() == "2"
    output.publish(folder, {"edited": "3"}, force=True)
    assert (folder / "edited").read_text() == "3"
