"""The exact method: whole batches that fit their periods, and a bound on what any plan earns.

A *cell* is one line in one period, and its *order* lists the product of each batch. The *incumbent*
is the best plan so far, with the best bound. `driver` improves it until the two are close enough.

1. `obvious` gives the first plan, by a rule of thumb.
2. `programs` solves LPs and MILPs, and `fitting` cuts their batches to fit. That is often enough
   for a tiny plant or for long periods. A *sweep* solves the MILP for a few cells at a time.
3. `annealing` makes random `moves` in the orders, and keeps some that lose money. The
   *temperature* is the loss that it will often accept, and a *cooling* lowers that step by step.
   `steps`, `cells` and `selling` are its compiled parts, and `arrays` has their data. There, *room*
   is what the batches can hold, and a *bid* is what a sale in some period would earn.
4. Meanwhile `bounds` gives a *tight* model, which has the same plans and a lower LP bound.

If a penalty is huge, the search first runs with it *tempered*, which means much reduced.
"""
