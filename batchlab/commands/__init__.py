"""What the commands do. Unlike the other shared modules, these may import the papers' packages."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
SHIPPED = PACKAGE / "notebooks"  # exists only when installed from a wheel
NOTEBOOKS = SHIPPED if SHIPPED.is_dir() else PACKAGE.parent / "notebooks"

# Each kind of problem, and the example that fills its template.
KINDS = {
    "zerowait": "example1",
    "planning": "example1",
    "campaigns": "appendix",
    "twostage": "small",
}
