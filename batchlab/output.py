"""Write results so that a failed run leaves earlier ones whole, and no foreign file is lost."""

from collections.abc import Collection, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from batchlab.errors import InputError

MANIFEST = ".batchlab"  # lists the files that batchlab wrote in a folder


def reserve(folder: Path, names: Collection[str]) -> None:
    """Check, before any work, that these files can go in `folder` and replace only our own."""
    folder.mkdir(parents=True, exist_ok=True)
    ours = _manifest(folder)
    for name in names:
        if (folder / name).exists() and name not in ours:
            raise InputError(f"{folder / name} was not written by batchlab: move it, or use --out")
    replace(folder, {MANIFEST: "".join(f"{name}\n" for name in sorted(ours))})


def publish(folder: Path, files: Mapping[str, str]) -> None:
    """Write result files, and record them as ours."""
    names = sorted(_manifest(folder) | set(files))
    replace(folder, {MANIFEST: "".join(f"{name}\n" for name in names), **files})


def replace(folder: Path, files: Mapping[str, str]) -> None:
    """Write all the files in full before any of them takes the place of an old one."""
    with TemporaryDirectory(dir=folder, prefix=".draft") as draft:
        for name, text in files.items():
            Path(draft, name).write_text(text, encoding="utf-8", newline="\n")
        for name in files:
            Path(draft, name).replace(folder / name)


def _manifest(folder: Path) -> set[str]:
    path = folder / MANIFEST
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()
