"""Reading a long list of clean-ups, as CSV files and as a workbook."""

import time
from itertools import islice, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import print_table

from batchlab import zerowait

ROWS = 200_000
PRODUCTS = 250
STAGES = ["Mixing", "Milling", "Tinting", "Filling"]
REPEATS = 3


def plant() -> dict[str, pd.DataFrame]:
    """Clean-ups by pair and stage, with times of up to 10 h in hundredths."""
    random = np.random.default_rng(0)
    names = [f"Paint {number}" for number in range(PRODUCTS)]
    times = {stage: random.integers(1, 1000, PRODUCTS) / 100 for stage in STAGES}
    products = pd.DataFrame({"product": names, "batches": 1} | times)
    rows = islice(product(names, names, STAGES), ROWS)
    cleanup = pd.DataFrame(rows, columns=["from", "to", "stage"])
    cleanup["time"] = random.integers(1, 1000, ROWS) / 100
    return {"products": products, "cleanup": cleanup}


def timed(path: str) -> tuple[float, float]:
    """The best of a few times, and the hours of cleaning that were read."""
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        problem = zerowait.read(path)
        seconds.append(time.perf_counter() - start)
    return min(seconds), float(problem.cleanup.sum())


def main() -> None:
    tables, rows = plant(), []
    with TemporaryDirectory() as name:
        folder, workbook = Path(name, "plant"), Path(name, "plant.xlsx")
        folder.mkdir()
        with pd.ExcelWriter(workbook) as writer:
            for title, table in tables.items():
                table.to_csv(folder / f"{title}.csv", index=False)
                table.to_excel(writer, sheet_name=title, index=False)
        for form, path in {"CSV": folder, ".xlsx": workbook}.items():
            seconds, hours = timed(str(path))
            assert np.isclose(hours, tables["cleanup"]["time"].sum())
            rows.append([form, f"{seconds:.2f}"])
    print_table([f"{ROWS:,} clean-ups", "Seconds"], rows)
