"""Coefficients that span nine orders of magnitude or more, against brute force."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from batchlab import solver

ITEMS, NEEDS = 10, 4
CHOICES = np.array(list(product([0, 1], repeat=ITEMS)))
SHAPES = ["spread", "must", "rewards", "near ties", "two ranks", "cents beside 1e12", "all large"]


def costs_of(shape, random):
    """What each item costs, and the penalty for each unit of a need that is not covered."""
    items = random.randint(1, 100, ITEMS) * random.choice([-1.0, 1.0], ITEMS)
    penalties = random.randint(1, 9, NEEDS).astype(float)
    if shape == "spread":
        items = np.sign(items) * (10 ** random.uniform(0, 9, ITEMS)).round()
        penalties = (10 ** random.uniform(0, 9, NEEDS)).round()
    elif shape == "must":
        penalties[:2] = 999_999_999
    elif shape == "rewards":
        items[:4] -= 1e9
    elif shape == "near ties":
        items, penalties = items / 100, penalties + 1e9
    elif shape == "two ranks":
        penalties[:2] = 1e9, 1e5
    elif shape == "cents beside 1e12":
        items, penalties[:3] = items / 100, 1e12
    else:
        items, penalties = items - 1e9, 0 * penalties
    return items, penalties


def assert_true_and_proved(outcome, reached, best):
    noise = 1e-4 + 1e-14 * abs(best)
    assert outcome.status == "optimal"
    assert [reached, outcome.objective, outcome.bound] == pytest.approx([best] * 3, abs=noise)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_costs_of_any_size_give_the_optimum(shape, seed):
    random = np.random.RandomState(seed)
    covers = random.randint(0, 60, (NEEDS, ITEMS))
    needs = (covers.sum(axis=1) * random.uniform(0.2, 0.7, NEEDS)).round()
    weights = random.randint(1, 60, ITEMS)
    room = round(weights.sum() * random.uniform(0.3, 0.7))
    items, penalties = costs_of(shape, random)

    def cost(choices):
        return choices @ items + np.maximum(needs - choices @ covers.T, 0) @ penalties

    x = cp.Variable(ITEMS, boolean=True)
    goal = cp.Minimize(items @ x + penalties @ cp.pos(needs - covers @ x))
    outcome = solver.solve(cp.Problem(goal, [weights @ x <= room]))
    best = cost(CHOICES[CHOICES @ weights <= room]).min()
    assert_true_and_proved(outcome, cost(x.value.round()), best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("big", [1e7, 1e9])
def test_a_big_m_lets_nothing_through_a_closed_site(big, seed):
    random = np.random.RandomState(seed)
    opening, carrying = random.randint(200, 900, ITEMS), random.randint(1, 30, (ITEMS, NEEDS))
    needs = random.randint(5, 40, NEEDS)

    def cost(choice):
        return choice @ opening + carrying[choice == 1].min(axis=0) @ needs

    is_open, sent = cp.Variable(ITEMS, boolean=True), cp.Variable(carrying.shape, nonneg=True)
    rules = [sent.sum(axis=0) >= needs, sent.sum(axis=1) <= big * is_open]
    goal = cp.Minimize(opening @ is_open + cp.multiply(carrying, sent).sum())
    outcome = solver.solve(cp.Problem(goal, rules))
    assert_true_and_proved(outcome, cost(is_open.value.round()), min(map(cost, CHOICES[1:])))


def test_a_big_m_beyond_the_finest_tolerance_gives_a_real_solution_and_a_true_bound():
    is_open, sent = cp.Variable(3, boolean=True), cp.Variable((3, 2), nonneg=True)
    rules = [sent.sum(axis=0) >= [0.2, 0.3], sent.sum(axis=1) <= 1e9 * is_open]
    carrying = cp.multiply(np.array([[1, 9], [2, 2], [9, 1]]), sent).sum()
    outcome = solver.solve(cp.Problem(cp.Minimize(100 * is_open.sum() + carrying), rules))
    assert (sent.value[is_open.value == 0] == 0).all()
    assert outcome.bound <= 101 + 1e-6 <= outcome.objective + 2e-6


@pytest.mark.parametrize("seed", range(6))
def test_weights_that_span_nine_orders_give_the_optimum(seed):
    random = np.random.RandomState(seed)
    weights, worth = np.split((10 ** random.uniform(0, 9, (4, ITEMS))).round(), [3])
    room = (weights @ random.randint(0, 2, ITEMS) + random.randint(-1, 2, 3)).clip(0)
    x = cp.Variable(ITEMS, boolean=True)
    outcome = solver.solve(cp.Problem(cp.Maximize(worth[0] @ x), [weights @ x <= room]))
    best = (CHOICES[(room >= CHOICES @ weights.T).all(axis=1)] @ worth[0]).max()
    assert_true_and_proved(outcome, worth[0] @ x.value.round(), best)


@pytest.mark.parametrize("penalty", [100, 99_999, 999_999_999, 1e12])
@pytest.mark.parametrize("integer", [False, True])
def test_a_penalty_that_is_avoided_changes_neither_the_plan_nor_its_prices(penalty, integer):
    made = cp.Variable(3, nonneg=True, integer=integer)
    hours = made @ [4, 1, 1] <= 50
    profit = made @ [1, 7.01, 7] - penalty * (10 - made[0])
    outcome = solver.solve(cp.Problem(cp.Maximize(profit), [hours, made[0] <= 10]), gap=0.0001)
    assert made.value.tolist() == [10, 10, 0]
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(80.1, abs=0.002))
    assert integer or hours.dual_value == pytest.approx(7.01)


def test_a_small_gain_shows_beside_a_huge_penalty_that_is_paid():
    x, short, allowance = cp.Variable(), cp.Variable(), cp.Parameter(1)
    program = cp.Problem(cp.Maximize(3 * x - 1e9 * short), [x <= 1 + allowance[0], short >= 50])
    assert solver.gains(program, allowance, [np.array([1e-5])]) == pytest.approx([3e-5])
