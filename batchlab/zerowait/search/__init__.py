"""The exact search: the cheapest closed walk that visits each node a given number of times.

A *node* is a product, and each *visit* is a batch. An *arc* leads from one product to the next, and
costs the delay between their starts. The search solves the paper's LP3, kept small and solved warm.

1. `walks` turns a plant into nodes and back. *Twins*, products with the same delays, share a node.
2. `relaxation` holds the LP. Its solution is a *flow*, which says how often each arc is used. A
   *cut* is a constraint that rules out a *subcycle*, a part of the flow that is closed in itself.
3. `patching` rounds a flow and joins its subcycles, which gives a walk.
4. `pricing` starts with a few arcs, and brings in those that could be in a better walk.
5. `tree` branches on the arcs until a walk is proved best.
"""
