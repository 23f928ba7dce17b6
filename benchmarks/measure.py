"""What the benchmarks share."""

import resource
import sys


def peak_gigabytes() -> float:
    """The most memory that this process has held so far. Linux counts in kB, and macOS in bytes."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e9 * (1 if sys.platform == "darwin" else 1024)
