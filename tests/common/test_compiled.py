import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from numba.core import event

from batchlab.common.compiled import in_parallel
from batchlab.solver import Clock

SEARCH = """
from batchlab.common.compiled import compiled

@compiled
def double(number):
    return 2 * number
"""
PROGRAM = """
import sys, batchlab
batchlab.__path__.append(sys.argv[1])
from batchlab.toy import double
assert double(21) == 42
"""


def announces(install, cache):
    """Whether a new process that runs the toy search says that it compiles."""
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", PROGRAM, install]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return "Compiling the toy search" in done.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is set as on Linux")
def test_compiling_is_announced_and_paid_once_in_a_read_only_install(tmp_path):
    (tmp_path / "toy.py").write_text(SEARCH)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root from writing there
    assert announces(tmp_path, cache=tmp_path / "cache")
    assert not announces(tmp_path, cache=tmp_path / "cache")
    assert announces(tmp_path, cache=blocked)


def test_compiling_does_not_use_up_a_time_limit(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(time, "perf_counter", lambda: now.seconds)
    monkeypatch.setattr(Clock, "seconds_compiling", 0.0)
    function = {"dispatcher": SimpleNamespace(py_func=announces)}
    clock = Clock(10)
    now.seconds += 1
    with event.trigger_event("numba:compile", data=function):
        now.seconds += 20
        with event.trigger_event("numba:compile", data=function):  # one that it calls
            now.seconds += 5
    now.seconds += 2
    assert (clock.elapsed, clock.remaining) == (3, 7)


def test_parallel_results_keep_their_order():
    assert in_parallel(lambda size: sum(range(size)), [10**6, 3, 4]) == [499999500000, 3, 6]


OPTIONS = """
from batchlab.common.compiled import compiled

def tuned(function):
    return compiled(function, fastmath=False)
"""
CALLER = """
from batchlab.toy_part import scaled
from batchlab.toy_settings import EXTRA
from batchlab.toy_options import tuned

@tuned
def price(number):
    return scaled(number) + EXTRA
"""
PART = """
from batchlab.common.compiled import compiled

@compiled
def scaled(number):
    return 2 * number
"""
# In one process, so that Numba is imported once. Each run imports the toy afresh.
UPGRADES = """
import json, sys, batchlab
from pathlib import Path
sys.dont_write_bytecode = True
folder = Path(sys.argv[1])
batchlab.__path__.append(str(folder))

def run():
    for name in ("toy", "toy_part", "toy_settings", "toy_options"):
        sys.modules.pop(f"batchlab.{name}", None)
    from batchlab.toy import price
    return [price(10), "cached" if price.stats.cache_hits else "compiled"]

def edit(pattern, change):
    for path in folder.rglob(pattern):
        path.write_bytes(change(path.read_bytes()))
    return run()

print(json.dumps({
    "first": run(),
    "unchanged": run(),
    "a called function": edit("toy_part.py", lambda old: old.replace(b"2 *", b"3 *")),
    "a constant": edit("toy_settings.py", lambda old: old.replace(b"1", b"5")),
    "a decorator": edit("toy_options.py", lambda old: old.replace(b"False", b"True")),
    "an empty index": edit("*.nbi", lambda old: b""),
    "half of the code": edit("*.nbc", lambda old: old[: len(old) // 2]),
    "a changed byte": edit("*.nbc", lambda old: old[:999] + bytes([old[999] ^ 1]) + old[1000:]),
    "mended": run(),
}))
"""


@pytest.mark.slow
def test_compiled_code_follows_its_source_and_a_damaged_cache_is_rebuilt(tmp_path):
    files = {"toy": CALLER, "toy_part": PART, "toy_settings": "EXTRA = 1", "toy_options": OPTIONS}
    for name, source in files.items():
        (tmp_path / f"{name}.py").write_text(source)
    environment = os.environ | {"NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", UPGRADES, tmp_path]
    assert json.loads(subprocess.check_output(command, env=environment)) == {
        "first": [21, "compiled"],
        "unchanged": [21, "cached"],
        "a called function": [31, "compiled"],
        "a constant": [35, "compiled"],
        "a decorator": [35, "compiled"],
        "an empty index": [35, "compiled"],
        "half of the code": [35, "compiled"],
        "a changed byte": [35, "compiled"],
        "mended": [35, "cached"],
    }
