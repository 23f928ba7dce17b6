"""Does the number of batches matter? Run: python benchmarks/zerowait_batches.py"""

import statistics
import tracemalloc

from batchlab import zerowait

print("| Batches | Status | Median seconds | Peak MB |\n| ---: | --- | ---: | ---: |")
for batches in (10**3, 10**6, 10**9):
    plant = zerowait.stand_in(products=15, stages=12, batches=batches, seed=8)
    seconds = statistics.median(zerowait.solve(plant).seconds for _ in range(9))
    tracemalloc.start()
    status = zerowait.solve(plant).status
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(f"| {batches:,} | {status} | {seconds:.3f} | {peak / 1e6:.1f} |")
