import multiprocessing
import signal
import threading

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse import csr_array

from batchlab import solver
from batchlab.solver import highs
from batchlab.solver.matrix import Matrix


def endless_milp():
    """A market split, which takes branch and bound many hours."""
    weights = np.random.RandomState(0).randint(0, 100, (7, 60))
    x = cp.Variable(60, boolean=True)
    solver.solve(cp.Problem(cp.Minimize(x.sum()), [weights @ x == weights.sum(axis=1) // 2]))


def large_lp():
    random = np.random.RandomState(0)
    places = random.randint(20_000, size=(2, 200_000))
    return csr_array((np.ones(200_000), places), (20_000, 20_000)), random.uniform(1, 2, 20_000)


def endless_simplex():
    entries, profits = large_lp()
    lp = solver.Simplex()
    lp.add_rows(np.zeros(len(profits)), np.ones(len(profits)), np.zeros((len(profits), 0), bool))
    lp.add_columns(-profits, np.ones(len(profits)), entries)
    lp.solve(solver.Clock())


def endless_gains():
    entries, profits = large_lp()
    x, allowance = cp.Variable(len(profits), bounds=[0, 1]), cp.Parameter(1)
    rules = [entries @ x <= 1, x.sum() <= 1e4 + allowance[0]]
    solver.gains(cp.Problem(cp.Maximize(profits @ x), rules), allowance, [])


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("endless", [endless_milp, endless_simplex, endless_gains])
def test_ctrl_c_ends_a_solve_and_its_thread(endless, monkeypatch):
    workers = []

    class Interrupted(threading.Thread):
        def run(self):
            workers.append(self)
            ctrl_c = (threading.main_thread().ident, signal.SIGINT)
            threading.Timer(0.05, signal.pthread_kill, ctrl_c).start()
            super().run()

    monkeypatch.setattr(highs, "Thread", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        endless()
    workers[0].join(timeout=60)
    assert not workers[0].is_alive()


def solve_with_workers():
    """Solve in this thread, with the workers that HiGHS has on a machine with many cores."""
    x = cp.Variable(30, boolean=True)
    weights = np.random.RandomState(0).randint(10, 99, (3, 30))
    model = Matrix(cp.Problem(cp.Maximize(weights.sum(axis=0) @ x), [weights @ x <= 500]))
    assert highs.run(model.in_highs(model.costs, threads=4, mip_max_nodes=1)) != "kNotset"


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_after_a_solve_can_solve():
    def solve_and_fork():
        solve_with_workers()
        child = multiprocessing.get_context("fork").Process(target=solve_with_workers)
        child.start()
        child.join(timeout=10)
        exit_codes.append(child.exitcode)
        child.kill()

    exit_codes = []
    thread = threading.Thread(target=solve_and_fork)  # each thread has its own workers
    thread.start()
    thread.join()
    assert exit_codes == [0]
