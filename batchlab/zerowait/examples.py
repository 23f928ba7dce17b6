"""Ready-made problems: the paper's examples, Taillard's benchmark, and seeded random plants."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from batchlab import datasets
from batchlab.errors import InputError
from batchlab.zerowait.problem import Problem
from batchlab.zerowait.reading import read

TAILLARD_MULTIPLIER, TAILLARD_MODULUS = 16807, 2**31 - 1  # of his random number generator


def example(name: str) -> Problem:
    """A problem that ships with the package.

    Parameters
    ----------
    name
        The paper's "example1" or "example2", or one of Taillard's flow shops, "ta001" to "ta120".

    Returns
    -------
    Problem
        The plant and its order book.
    """
    if name in ("example1", "example2"):
        return read(datasets.DATA / "zerowait" / name)
    shops = datasets.load("zerowait", "taillard").set_index("instance")
    if name not in shops.index:
        raise InputError(f"unknown example {name!r}. Choose example1, example2, or ta001 to ta120")
    shop = shops.loc[name]
    jobs = int(shop["jobs"])
    times = _taillard_times(jobs, stages=int(shop["stages"]), seed=int(shop["seed"]))
    return read({"products": _products(batches=np.ones(jobs), times=times)})


def _taillard_times(jobs: int, stages: int, seed: int) -> np.ndarray:
    """Times from 1 to 99 by Taillard's generator, which fills one stage after another."""
    times = []
    for _ in range(jobs * stages):
        seed = TAILLARD_MULTIPLIER * seed % TAILLARD_MODULUS
        times.append(1 + 99 * seed // TAILLARD_MODULUS)
    return np.reshape(times, (stages, jobs)).T


def stand_in(products: int, stages: int, batches: int, seed: int | Sequence[int] = 0) -> Problem:
    """A random plant in the style of the paper's Table IV.

    Processing takes 0.1 to 10 h. Cleaning takes 0 to 0.5 h, depends on the product that left, and
    is not needed between batches of one product.

    Parameters
    ----------
    products, stages, batches
        How many there are. Every product gets a batch, and a random share of the rest.
    seed
        It fixes the times and the shares, whatever the number of batches.

    Returns
    -------
    Problem
        The plant and its order book.
    """
    if not (stages >= 1 and batches >= products >= 1):
        raise InputError("a stand-in needs a stage, a product, and a batch for each product")
    random = np.random.RandomState(seed)  # unlike Generator, its streams never change
    times = random.randint(10, 1001, (products, stages)) / 100
    cleaning = random.randint(0, 6, products) / 10
    shares = random.uniform(0.1, 1, products)
    extra_batches = random.multinomial(batches - products, shares / shares.sum())
    table = _products(batches=1 + extra_batches, times=times)
    names = table["product"].to_numpy()
    i, k = np.nonzero(1 - np.eye(products))
    cleanup = pd.DataFrame({"from": names[i], "to": names[k], "time": cleaning[i]})
    return read({"products": table, "cleanup": cleanup})


def _products(batches: np.ndarray, times: np.ndarray) -> pd.DataFrame:
    digits = len(str(len(batches)))
    names = [f"P{i + 1:0{digits}}" for i in range(len(batches))]
    stages = {f"stage {j + 1}": column for j, column in enumerate(times.T)}
    return pd.DataFrame({"product": names, "batches": batches} | stages)
