"""What the commands do. Unlike the other shared modules, these may import the papers' packages."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
SHIPPED = PACKAGE / "notebooks"  # exists only when installed from a wheel
NOTEBOOKS = SHIPPED if SHIPPED.is_dir() else PACKAGE.parent / "notebooks"
DOCS = NOTEBOOKS.parent / "docs"

KINDS = ("zerowait", "planning", "campaigns", "twostage", "multistage")
