"""The search for a cheap cycle, which judges each plan by the cost of its timetable.

A *wheel* is one cycle's campaigns in running order, with their sizes and starts. It is *pinned* if
the opening stocks are given, so that it must begin at time 0.

1. The cycle lengths are cut into *bands*. For each, `starts` rounds the bound's numbers of
   campaigns to a *ladder*, such as 1, 2, 4, 8, so that the products keep in step.
2. `wheels` runs a *race* between these *entrants*. Each round anneals those that are left, and
   keeps the most promising for longer runs.
3. `annealing` makes random moves in one wheel, and keeps some that cost more. The *heat* is the
   rise that it will often accept, and falls during a run. `records` has its data.
4. `choices` gives the best wheels and the paper's heuristics their exact start times. It keeps each
   timetable that is cheaper than all shorter ones, and chooses among those.
"""
