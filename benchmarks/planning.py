"""Example 1, the stand-in for Example 2, and a plant ten times as large."""

from measure import peak_gigabytes

from batchlab import planning

CASES = [
    ("Example 1", lambda: planning.example("example1"), {}),
    ("10 × 5 × 12", lambda: planning.stand_in(10, 5, 12), {"gap": 0.01, "time_limit": 30}),
    ("50 × 10 × 24", lambda: planning.stand_in(50, 10, 24), {"method": "relaxed"}),
    ("50 × 10 × 24", lambda: planning.stand_in(50, 10, 24), {"time_limit": 120}),
]


def main() -> None:
    for name, problem, options in CASES:
        for policy in ("spc", "zw", "uis"):
            plan = planning.solve(problem(), policy=policy, **options)
            result = f"profit {plan.objective:,.2f}, gap {plan.gap:.2%}, {plan.seconds:.1f} s"
            print(f"{name}, {policy}, {options}: {result}, {peak_gigabytes():.2f} GB", flush=True)
