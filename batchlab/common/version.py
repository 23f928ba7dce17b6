"""Which batchlab this is."""

from functools import cache
from hashlib import sha256
from pathlib import Path

VERSION = "0.2.0"  # pyproject.toml reads it from here

PACKAGE = Path(__file__).parent.parent


@cache
def fingerprint() -> str:
    """A checksum of the package's code and data, which changes between releases too."""
    checksum = sha256()
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".csv", ".toml", ".j2", ".js", ".css"):
            checksum.update(path.relative_to(PACKAGE).as_posix().encode())
            checksum.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return checksum.hexdigest()
