"""The fast path: the cheapest closed walk that visits each node a given number of times.

It is the paper's LP3, kept small and solved warm. `relaxation` cuts subcycles off, `patching` turns
its solutions into walks, `search` prices arcs in, and `tree` branches until a walk is proved best.
"""
