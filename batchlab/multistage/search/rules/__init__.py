"""The plant's rules, as compiled operations on a timetable. `search.placing` builds on them.

A job is a step's work or a wash. Both are intervals on a unit, and both may use resources. Each
unit has a queue of steps in order of time, and a slot is a position in it. A wash belongs to the
step after it, and is reserved when that step is placed. Each resource has a profile of how much of
it is booked at each time. A wash is thorough if it is long enough to be the periodic one, and a run
is the steps of a unit between two thorough washes.

From the bottom up: `timetable` has the arrays, `calendars` and `profiles` say when one unit or
resource is available, `jobs` when a whole job can run, and `washes` which wash a step needs.
`queues` enters a step and withdraws it, and `gaps` finds room for it. `reserving` enters steps
whose times are given, and `delays` moves steps later.
"""
