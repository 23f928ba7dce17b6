"""batchlab beside CP-SAT, LKH and PyJobShop, on the same instances and cores.

OR-Tools and highspy clash in one process, so the peers get an environment of their own: .peers,
or the folder that PEERS names.
EACH sets how many of the ten instances in each of Taillard's groups run, and LIMIT the seconds.
The results replace the table from which papers/zerowait.ipynb draws its growth curve.
"""

import json
import os
import statistics
import subprocess
import venv
from pathlib import Path

import pandas as pd

from batchlab import datasets, zerowait

HERE = Path(__file__).parent
ENVIRONMENT = Path(os.environ.get("PEERS", HERE / ".peers"))
PYTHON = ENVIRONMENT / "bin" / "python"
EACH, LIMIT = int(os.environ.get("EACH", 2)), float(os.environ.get("LIMIT", 30))


def measure(solver: str, plant: zerowait.Problem) -> dict[str, object]:
    """The makespan, whether it is proved, and the seconds. A time-out counts as the limit."""
    if solver == "batchlab":
        found = zerowait.solve(plant, time_limit=LIMIT, progress=False)
        return {"makespan": found.objective, "proved": not found.gap, "seconds": found.seconds}
    task = {  # in hundredths of an hour, if the times need them
        "scale": (scale := 1 if (plant.times % 1 == 0).all() else 100),
        "batches": plant.batches.tolist(),
        "times": (plant.times * scale).round().astype(int).tolist(),
        "delays": (zerowait.paper.delays(plant) * scale).round().astype(int).tolist(),
    }
    command = [str(PYTHON), str(HERE / "peer_models.py"), solver, str(LIMIT)]
    try:
        text = subprocess.check_output(
            command, input=json.dumps(task), text=True, timeout=2 * LIMIT
        )
    except subprocess.TimeoutExpired:
        return {"makespan": None, "proved": False, "seconds": LIMIT}
    return json.loads(text.splitlines()[-1])


def install() -> None:
    """Make the peers' environment, or bring it up to date."""
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    command = [PYTHON, "-m", "pip", "install", "--quiet", "-r", HERE / "peers.txt"]
    subprocess.run(command, check=True)


def main() -> None:
    install()
    shops = datasets.load("zerowait", "taillard").groupby(["jobs", "stages"]).head(EACH)
    cases = [(name, ["CP-SAT", "LKH"], zerowait.example(name)) for name in shops["instance"]]
    for case in (cases[0], cases[3 * EACH]):  # 20 and 50 jobs are as far as it gets
        case[1].append("PyJobShop")
    repeated = ["CP-SAT", "CP-SAT by product", "LKH"]
    cases += [
        ("example1", [*repeated, "PyJobShop"], zerowait.example("example1")),
        ("example2", repeated, zerowait.example("example2")),
        ("15 products", ["CP-SAT by product"], zerowait.stand_in(15, 12, 10**6)),
        ("200 products", ["CP-SAT by product"], zerowait.stand_in(200, 10, 10**5)),
    ]
    rows = []
    for name, solvers, plant in cases:
        for solver in ("batchlab", *solvers):
            size = {"instance": name, "batches": int(plant.batches.sum()), "solver": solver}
            rows.append(size | measure(solver, plant))
            print(*rows[-1].values(), sep="\t", flush=True)

    table = pd.DataFrame(rows).round({"makespan": 2, "seconds": 4})
    note = f"# Written by benchmarks/peers.py, with a limit of {LIMIT:g} s\n"
    (datasets.DATA / "zerowait" / "benchmark.csv").write_text(note + table.to_csv(index=False))
    table["best"] = table["makespan"] == table.groupby("instance")["makespan"].transform("min")
    summary = table[table["instance"].str.startswith("ta")].groupby(["batches", "solver"])
    seconds = ("seconds", statistics.geometric_mean)
    print(
        summary.agg(
            runs=("best", "size"), best=("best", "sum"), proved=("proved", "sum"), s=seconds
        )
    )
