"""Keep compiled code on disk, but never use it if it is damaged or older than its source.

Numba's own cache looks only at the file of the function that it compiled. But the machine code also
holds the functions that this one calls, and the values of the constants that they read.
"""

import pickle
import sys
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher

_sources: dict[str, bytes] = {}  # of the modules with compiled functions, as they were imported


def keep_on_disk(dispatcher: Any) -> None:
    """Give a function of Numba's the cache of this module."""
    if not isinstance(dispatcher, Dispatcher):  # NUMBA_DISABLE_JIT leaves it a Python function
        return
    function = dispatcher.py_func
    # If no folder can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        _sources[function.__module__] = Path(function.__code__.co_filename).read_bytes()
        dispatcher._cache = _Cache(function)  # type: ignore[attr-defined]


def _stamp(module: str) -> bytes:
    """A checksum of all that the compiled functions of a module can hold."""
    checksum = sha256()
    reached = [module]
    for name in reached:  # the list grows as other modules are found
        checksum.update(_sources.get(name, b""))
        for key, value in vars(sys.modules[name]).items():
            if not key.startswith("__"):
                checksum.update(_as_constant(value))
            other = _module_behind(value)
            if other and other not in reached:
                reached.append(other)
    return checksum.digest()


def _module_behind(value: object) -> str | None:
    """The module that compiled code reaches through this value, if there is one."""
    if isinstance(value, Dispatcher):
        return str(value.py_func.__module__)
    is_plain_module = isinstance(value, ModuleType) and not hasattr(value, "__path__")
    name = getattr(value, "__name__", "") if is_plain_module else ""
    return name if name.startswith("batchlab.") else None


def _as_constant(value: object) -> bytes:
    """What Numba would build into the code of a function that reads this global value."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, int | float | str | tuple | np.generic | np.dtype):
        return repr(value).encode()
    if isinstance(value, type):  # a named tuple's fields are read by their positions
        return repr(getattr(value, "_fields", "")).encode()
    function = value.func if isinstance(value, partial) else value
    if isinstance(function, FunctionType) and str(function.__module__).startswith("batchlab."):
        # It may be a decorator, or an extension of Numba, and either shapes the code.
        return _file_checksum(sys.modules[function.__module__])
    return b""


@cache
def _file_checksum(module: ModuleType) -> bytes:
    return sha256(Path(str(module.__file__)).read_bytes()).digest()


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, *arguments: Any) -> Any:
        """Numba calls this before it compiles, and by then the modules are whole."""
        stamp = _stamp(self._py_func.__module__)
        self._cache_file = _SealedFiles(self._cache_path, self._impl.filename_base, stamp)
        return super().load_overload(*arguments)


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """The files of one function. Those that are damaged or stale count as missing."""

    def save(self, key: Any, code: Any) -> None:
        content = self._dump(code)
        super().save(key, (content, self._seal(content)))

    def load(self, key: Any) -> Any:
        try:
            content, seal = super().load(key)
            return pickle.loads(content) if seal == self._seal(content) else None
        except Exception:  # there is no entry, or a damaged pickle failed in one of many ways
            return None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}

    def _seal(self, content: bytes) -> bytes:
        return sha256(self._source_stamp + content).digest()
