"""A plant's data in the paper's symbols, for models that are written by name."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from batchlab.common.labels import labelled
from batchlab.planning.lines import delays
from batchlab.planning.problem import Problem


def symbols(problem: Problem) -> SimpleNamespace:
    """The data of equations (1) to (16), each as a Series that is looked up by label.

    Customers, tiers, backlogs, rules on successions and `carry_over` have no symbols here.

    Parameters
    ----------
    problem
        The plant and its market.

    Returns
    -------
    SimpleNamespace
        The labels `products`, `lines`, `stages` and `periods`, and:

        - ``makes[line]``, the products of a line, and ``V[line, j]``, its volumes;
        - ``time[line, i, j]`` and ``S[line, i, j]``, the processing times and size factors;
        - ``B[line, i]``, the largest batch by (6), and 0 if the line cannot make the product;
        - ``d[line, i, k]``, the delay under zero wait, and ``wash[line, i, k]``, a change's cost;
        - ``H[t]``, the hours of a period, and ``available[line, t]``, those of a line in it;
        - ``QS_L[i, t]`` and ``QS_U[i, t]``, the booked orders and the market limit;
        - ``P[i, t]``, ``penalty[i, t]`` and ``gamma[i, t]``, the margin, the penalty on a
          shortfall and the holding cost; and ``opening[i]``, the stock at the start.
    """
    market = problem.market
    products, lines, periods = problem.products, problem.lines, problem.periods
    by_stage = {"line": lines, "product": products, "stage": problem.stages}
    by_pair = {"line": lines, "i": products, "k": products}
    by_period = {"product": products, "period": periods}
    orders = market.orders[market.orders["customer"] == ""]  # the rows of the table market
    penalty = np.zeros_like(market.profit)
    penalty[orders["product"], orders["period"]] = orders["penalty"]
    made = [np.compress(flags, products).tolist() for flags in problem.makes]
    return SimpleNamespace(
        products=products,
        lines=lines,
        stages=problem.stages,
        periods=periods,
        makes=dict(zip(lines, made, strict=True)),
        V=labelled(problem.volumes, line=lines, stage=problem.stages),
        time=labelled(problem.times, **by_stage),
        S=labelled(problem.size_factors, **by_stage),
        B=labelled(problem.batch_sizes, line=lines, product=products),
        d=labelled(delays(problem), **by_pair),
        wash=labelled(problem.cleanup_cost, **by_pair),
        H=pd.Series(market.hours, index=periods),
        available=labelled(problem.available, line=lines, period=periods),
        QS_L=labelled(market.booked, **by_period),
        QS_U=labelled(market.max_demand, **by_period),
        P=labelled(market.profit, **by_period),
        penalty=labelled(penalty, **by_period),
        gamma=labelled(market.holding_cost, **by_period),
        opening=pd.Series(market.opening_stock, index=products),
    )
