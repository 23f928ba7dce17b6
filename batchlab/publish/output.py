"""Write results so that a failed run leaves earlier ones whole, and no user's file is lost."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import gettempdir
from typing import NamedTuple
from uuid import uuid4

from filelock import FileLock, Timeout

from batchlab.common.machine import on_signals
from batchlab.errors import InputError

Files = Mapping[str, str | bytes]  # by their paths within one folder

MANIFEST = ".batchlab"  # the checksum and name of each file that batchlab wrote in a folder


class Written(NamedTuple):
    """A line of the manifest."""

    checksum: str
    name: str


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Keep other commands out of a folder, where one's results would replace the other's.

    The lock is the user's own, and lies outside the folder, which may not exist yet.
    """
    name = _checksum(f"{Path.home()} {folder.resolve()}".encode(errors="replace"))
    lock = FileLock(Path(gettempdir(), f"batchlab-{name[:16]}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another batchlab command is writing to {folder}: wait for it, or choose another --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


def reserve(folder: Path, names: Collection[str], force: bool = False) -> None:
    """Check that these files can be written, and would replace only our own, unedited ones."""
    for place in sorted({parent for name in names for parent in (folder / name).parents}):
        if place.exists() and not place.is_dir():
            raise InputError(f"{place} is a file, so it cannot be the folder for the results")
    _require_closed(folder, names)
    ours = unchanged(folder, names)
    for name in names:
        path = folder / name
        may_go = force or name in ours
        if path.is_dir() or (path.exists() and not may_go):
            raise InputError(
                f"{path} was not written by batchlab, or was changed since: "
                "move it, choose another --out, or add --force"
            )


def publish(folder: Path, files: Files, force: bool = False, stale: Collection[str] = ()) -> None:
    """Write result files, and record them as ours. Our own `stale` ones are removed."""
    reserve(folder, files, force)
    old = _manifest(folder)
    new = {Written(_checksum(content), name) for name, content in files.items()}
    gone = unchanged(folder, set(stale) - set(files))
    replace(folder, {MANIFEST: _listing(old | new), **files})  # true at every moment
    for name in gone:
        (folder / name).unlink()
    kept = {entry for entry in old if entry.name not in files and entry.name not in gone}
    replace(folder, {MANIFEST: _listing(kept | new)})


def replace(folder: Path, files: Files) -> None:
    """Write all the files in full before any of them takes the place of an old one."""
    _require_closed(folder, files)
    folder.mkdir(parents=True, exist_ok=True)
    # Not in a temporary folder, because on Windows they would keep its private permissions.
    drafts = {name: folder / f".draft-{uuid4().hex}" for name in files}
    try:
        for name, draft in drafts.items():
            draft.write_bytes(_bytes(files[name]))
        with _uninterrupted():
            for name, draft in drafts.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def unchanged(folder: Path, names: Collection[str]) -> set[str]:
    """Those of the files that are just as batchlab wrote them."""
    present = [name for name in names if (folder / name).is_file()]
    found = {Written(_checksum((folder / name).read_bytes()), name) for name in present}
    return {entry.name for entry in found & _manifest(folder)}


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Let Ctrl-C wait for the end of a short step, so that old and new files are never mixed."""
    received = []
    with on_signals(lambda number, _: received.append(number)):
        yield
    if received:
        raise KeyboardInterrupt


def _require_closed(folder: Path, names: Collection[str]) -> None:
    """Windows lets no one replace a workbook that Excel has open, so say so before any work."""
    for path in (folder / name for name in names if name.endswith((".xlsx", ".csv"))):
        if not path.is_file():
            continue
        try:
            path.open("r+b").close()
        except PermissionError:
            raise InputError(
                f"{path} is open in Excel or another program, or is read-only: "
                "close it and run this again, or write to another place"
            ) from None


def _bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _checksum(content: str | bytes) -> str:
    return sha256(_bytes(content)).hexdigest()


def _manifest(folder: Path) -> set[Written]:
    path = folder / MANIFEST
    entries = set()
    if path.is_file():
        for line in path.read_text("utf-8", "replace").splitlines():
            checksum, _, name = line.partition("  ")
            entries.add(Written(checksum, name))
    return entries


def _listing(entries: set[Written]) -> str:
    return "".join(f"{entry.checksum}  {entry.name}\n" for entry in sorted(entries))
