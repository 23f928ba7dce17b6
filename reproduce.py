"""Set up what batchlab needs, then run its command line. Try: python reproduce.py --help"""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit("batchlab needs Python 3.11 or later, and this is " + sys.version.split()[0])

import tomllib
from importlib import metadata

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
UNFINISHED = ROOT / ".venv.unfinished"  # exists while this script is building .venv


def missing() -> list[str]:
    """The requirements in pyproject.toml that the running interpreter does not meet."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["test"]
    return [requirement for requirement in wanted if not installed(requirement)]


def installed(requirement: str) -> bool:
    """Whether a requirement `name==exact`, `name>=least` or `name>=least,<limit` is met."""
    name, relation, versions = re.split("([>=]=)", requirement)
    least, _, limit = versions.partition(",<")
    try:
        have = numbers(metadata.version(name))
    except metadata.PackageNotFoundError:
        return False
    if relation == "==":
        return have == numbers(versions)
    return numbers(least) <= have and (not limit or have < numbers(limit))


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def succeeds(*command: "str | Path", quiet: bool = False) -> bool:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=quiet).returncode == 0
    except OSError:
        return False


def set_up() -> None:
    """Make .venv complete. A half-built one is built anew; one that the user made is added to."""
    if UNFINISHED.exists():
        print("The last set-up did not finish. Starting it again.", flush=True)
        shutil.rmtree(VENV, ignore_errors=True)
    elif succeeds(
        PYTHON, "-c", "import reproduce as r; raise SystemExit(bool(r.missing()))", quiet=True
    ):
        return
    if not VENV.exists():
        print(f"Creating {VENV}. This takes a minute or two, once.", flush=True)
        UNFINISHED.touch()
    if not (
        succeeds(PYTHON, "-m", "pip", quiet=True) or succeeds(sys.executable, "-m", "venv", VENV)
    ):
        sys.exit("Could not create .venv. On Debian or Ubuntu, install python3-venv.")
    if not succeeds(PYTHON, "-m", "pip", "install", "-c", "constraints.txt", "-e", ".[test]"):
        sys.exit("The installation failed: see pip's message above. Run this again to retry.")
    UNFINISHED.unlink(missing_ok=True)


def main() -> int:
    python = Path(sys.executable)
    if lacking := missing():
        print(f"Using {VENV}, because this Python lacks {', '.join(lacking[:3])}.", flush=True)
        set_up()
        python = PYTHON
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    command = [str(python), "-P", "-m", "batchlab", *sys.argv[1:]]
    process = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths})
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the command by itself
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    return process.wait()


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Set-up was interrupted. Run this again to finish it.")
