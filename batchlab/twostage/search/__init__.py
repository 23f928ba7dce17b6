"""The integrated method: simulate the whole plant, and search for good instructions to give it.

*Instructions* are a list of *orders*, each a sub-lot on a line, in order of priority. They may have
*exceptions*, which overrule what the plant would do by itself, such as a later release for an order
or another recipe for a unit. A *spell* is a stretch of packing without a pause.

1. `prices` counts money in the dearest cost, and `layout` turns the problem into arrays.
2. `simulation` runs the plant under some instructions, with `packing` for the lines and `making`
   for the units and silos. It breaks no rule, so bad instructions merely leave tons unpacked.
3. A `walk` tries random `moves` in the instructions. It lowers their *energy*, a weighted sum of
   unpacked tons and costs, but often accepts a rise as large as its falling *temperature*.
4. `anneal` runs rounds of ever longer walks. One first *fills* the plan until all is packed, and
   then *polishes* its cost. If not all can be packed, it *squeezes* in what it can.
5. `bounds` and `timed` give lower bounds from MILPs: a quick one, and one that follows the periods.
"""
