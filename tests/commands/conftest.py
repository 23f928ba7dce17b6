import os
import threading
from unittest.mock import patch

import matplotlib.pyplot as plt
import pytest
from nbformat.v4 import new_output

from batchlab.errors import BatchlabError
from batchlab.publish import runner

ONE_AT_A_TIME = threading.Lock()  # the environment is the whole process's


def run_here(path, parameters, folder, variables, quiet):
    """As `runner.run`, but with no kernel to start, and with a dot in place of each picture."""
    notebook, names = runner.read(path), {}
    paths = {name: str(folder / parameters[name]) for name in {"data", "previous"} & {*parameters}}

    def display(data, raw):
        cell.outputs.append(new_output("display_data", data))

    def show():
        plt.close("all")
        display({"image/png": "."}, raw=True)

    with (
        ONE_AT_A_TIME,
        patch.dict(os.environ, variables),
        patch("batchlab.reporting.display.display", display),
        patch("batchlab.reporting.gantt.display_raw", display),
        patch.object(plt, "show", show),
    ):
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.outputs = []
            try:
                exec(cell.source, names)
            except BatchlabError as error:
                fault = {"ename": type(error).__name__, "evalue": str(error), "traceback": []}
                cell.outputs.append(new_output("error", **fault))
                break
            if "parameters" in cell.metadata.get("tags", []):
                names |= parameters | paths
    return runner.Run(path, notebook, parameters, rows=[], faults=[])


@pytest.fixture
def no_kernels(monkeypatch):
    """Run report notebooks in this process. The page's test and the docs' start real kernels."""
    monkeypatch.setattr(runner, "run", run_here)
