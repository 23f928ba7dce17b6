"""The thesis's eight tests, by the rule of thumb, its multi-pass method and the integrated one."""

from batchlab import twostage
from batchlab.twostage.paper import WEEKS

TIME_LIMIT = 180
COLUMNS = {
    "Rule of thumb, %": "{baseline:.1f}",
    "Multi-pass, %": "{multipass:.1f}",
    "Integrated, %": "{percent:.2f}",
    "Seconds": "{seconds:.0f}",
    "Major + minor changeovers": "{major:.0f} + {minor:.0f}",
    "Packing runs": "{runs:.0f}",
    "Shortest run, h": "{shortest_run:.1f}",
    "Pauses": "{pauses:.0f}",
    "Shortest spell, h": "{shortest_spell:.1f}",
    "Making runs": "{making_runs:.0f}",
    "Cost / bound": "{cost:g} / {bound:g}",
}


def main() -> None:
    print(f"| Test | {' | '.join(COLUMNS)} |\n| --- |{' ---: |' * len(COLUMNS)}")
    for week in WEEKS:
        problem = twostage.example(week)
        best = twostage.solve(problem, time_limit=TIME_LIMIT)
        others = {
            "baseline": twostage.baseline(problem),
            "multipass": twostage.solve(problem, method="multipass", time_limit=TIME_LIMIT),
        }
        row = {name: plan.table("summary")["percent"][0] for name, plan in others.items()}
        row |= {**best.table("summary").iloc[0], "seconds": best.seconds, "bound": best.bound}
        print(f"| {week} | {' | '.join(COLUMNS.values()).format(**row)} |", flush=True)
