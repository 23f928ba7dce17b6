"""Compute the stand-in studies of the campaigns paper again, and store them with the package.

Run in a clone: python benchmarks/campaigns_study.py [sorbitol] [starch]
"""

import sys

from batchlab import datasets
from batchlab.campaigns import paper, trials

HEADING = "# Gaps and surpluses in per cent, on stand-ins. From benchmarks/campaigns_study.py\n"

if __name__ == "__main__":
    for plant in sys.argv[1:] or trials.DESIGNS:
        results = trials.stand_in_study(plant, stored=False).round(trials.STORED_DIGITS)
        path = datasets.DATA / "campaigns" / f"study_{plant}.csv"
        path.write_text(HEADING + results.to_csv(index=False, lineterminator="\n"))
        print(paper.summary(results))
