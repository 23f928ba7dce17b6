"""What a replan has changed, in sentences."""

from collections.abc import Iterator

from batchlab.multistage import Solution
from batchlab.multistage.problem import SLACK
from batchlab.reporting.words import called, counted, hours, listed

MAX_NAMED = 4  # reasons or batches in a sentence


def of_orders(solution: Solution) -> Iterator[str]:
    """The orders that have become late, later, or on time."""
    before = solution.problem.history.late
    became, later, recovered = [], [], []
    for order in solution.table("orders").itertuples():
        name, was = called("order", order.order), before.get(order.order, 0.0)
        if order.late > was + SLACK and was <= SLACK:
            new = "" if order.order in before else "new, "
            became.append(f"{name} ({new}by {hours(order.late)})")
        elif order.late > was + SLACK:
            later.append(f"{name} (by {hours(order.late - was)} more)")
        elif was > SLACK >= order.late:
            recovered.append(name)
    yield f"Newly late: {listed(became)}." if became else "No order has become late."
    if later:
        yield f"Later than before: {listed(later)}."
    if recovered:
        yield f"Now on time: {listed(recovered)}."


def of_steps(solution: Solution) -> Iterator[str]:
    """How many steps have moved, and why the frozen ones had to."""
    changes, planned = solution.table("changes"), len(solution.problem.history.planned)
    frozen, soon = changes[changes["frozen"]], f"in the frozen {hours(solution.freeze)}"
    sentence = f"Of {counted(planned, 'step')} that had not begun, {len(changes) or 'none'} moved"
    if not planned:
        sentence = "No step of the previous plan was left to begin"
    elif len(frozen) and solution.freeze:
        counts = frozen["reason"].replace("", "the news left no room").value_counts()
        reasons = (f"{reason} ({counted(count, 'step')})" for reason, count in counts.items())
        sentence += f". {len(frozen):,} {soon} had to. Why: {listed(reasons, MAX_NAMED)}"
    elif len(changes) and solution.freeze:
        sentence += f", but none {soon}"
    yield f"{sentence}."


def of_overruns(solution: Solution) -> Iterator[str]:
    """The batches under way that wait too long."""
    if overruns := [
        f"batch {step.batch} of {called('order', step.order)} after {step.stage} "
        f"({hours(step.wait)}, where {hours(step.max_wait)} is allowed)"
        for step in solution.overruns.itertuples()
    ]:
        yield f"Waiting longer than allowed: {listed(overruns, MAX_NAMED)}."
