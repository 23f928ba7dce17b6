"""Batch-plant planning and scheduling, with one package for each paper that it reproduces."""

from batchlab.errors import BatchlabError, InfeasibleError, InputError, SolverError

__all__ = ["BatchlabError", "InfeasibleError", "InputError", "SolverError"]
