"""Our own methods for multistage plants: searches, a MILP and bounds.

A *step* is one batch in one stage, and a *timetable* gives each step a unit and a start. A *plan*
is a recipe for a timetable: the order in which to place the batches, and *wishes* that steer single
steps, such as a unit. `placing` follows a plan and keeps every rule, so a search edits only plans.

`planner` gathers timetables in a *ranking*, by the goals in their rank, and returns the first:

1. It starts with the obvious plan or the repaired previous one, and with any that the user gave.
2. It searches for one goal after another, and never gives up any of a higher goal. `flow` has quick
   searches for plants in which nothing holds a batch up but other batches. `local` anneals plans,
   for any plant. Both run several *chains*, which are independent lines of search.
3. It stops early at a value that `bounds` proves. For a small plant, `milp` looks for a proof.

A search's *budget* is counted in work, so that a seed gives the same result on any machine. With a
time limit it runs in *rounds*, each longer than the last, while they gain.
"""
