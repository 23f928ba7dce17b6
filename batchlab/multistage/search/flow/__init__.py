"""Quick searches for a plant in which batches flow freely.

Where a batch may wait in a tank for as long as it likes and units never close, timing a step takes
one maximum and one sum. These searches therefore try far more timetables than the general one can.

`lines` searches the running order where each stage has one unit, and `stages` where it has more.
`queues` then lets single steps change places. `driver` chooses among them.
"""
