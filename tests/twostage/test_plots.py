import matplotlib.pyplot as plt
import pytest

from batchlab import twostage
from batchlab.twostage import plots

SMALL = twostage.example("small")


@pytest.mark.slow
def test_figures_keep_names_as_text():
    tables = {name: table.replace("bio", r"$\nonsense{$") for name, table in SMALL.tables().items()}
    solution = twostage.baseline(twostage.read(tables))
    for draw in (plots.plant, plots.packing, plots.making, plots.silos, plots.crew, plots.load):
        _, ax = plt.subplots()
        assert draw(solution, ax) is ax
        ax.figure.canvas.draw()
    plots.flowsheet(solution.problem).figure.canvas.draw()
