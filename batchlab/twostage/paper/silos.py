"""Import this from `batchlab.twostage.silos`."""

from batchlab.twostage.silos import Silos

__all__ = ["Silos"]
