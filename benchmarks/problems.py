"""Each problem's known answer and its baselines' scores: the tables in docs/problems/.

python benchmarks/problems.py [PROBLEM ...]
"""

import sys

import crn_env
from crn_env.evaluation.summary import format_interval, interval
from crn_env.game.problems import PROBLEMS

RUNS, SEED = 50, 1000

# (problem, jammer, SU policies). With no jammer named, the problem's own plays.
CASES = [
    ("paper", "informed", ["selfish-klucb", "selfish-thompson", "minimax", "oracle", "cdj"]),
    *((name, None, problem.baselines) for name, problem in PROBLEMS.items() if name != "paper"),
    ("waterfall", "sweep", PROBLEMS["waterfall"].baselines),
]


def score(problem, jammer, sus):
    answer = crn_env.known_answer(problem=problem)
    print(f"\n{problem}, against {jammer or 'its own jammers'}; known answer: {answer}\n")
    print("| Policy | Whole run | Last sixth | Reward | Fairness |\n|---|--:|--:|--:|--:|")
    for su in sus:
        result = crn_env.evaluate(su, jammer, problem=problem, runs=RUNS, seed=SEED)
        rates = (
            result.successes / result.slots,
            result.tail_throughput,
            result.returns / result.slots,
        )
        cells = " | ".join(format_interval(interval(rate), 3) for rate in rates)
        print(f"| `{su}` | {cells} | {result.fairness.mean():.2f} |", flush=True)


def count_best_assignments():
    """The second best assignment makes 0.14 less, which a run's last sixth tells apart."""
    print(
        "\n| Runs that end on the best assignment | 30,000 slots | 300,000 slots |\n|---|--:|--:|"
    )
    for su in PROBLEMS["heterogeneous"].baselines:
        results = (
            crn_env.evaluate(su, problem="heterogeneous", runs=RUNS, seed=SEED, max_cycles=slots)
            for slots in (30_000, 300_000)
        )
        counts = (str((r.tail_throughput > r.known_answer - 0.06).sum()) for r in results)
        print(f"| `{su}` | {' | '.join(counts)} |")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PROBLEMS):
        sys.exit(f"Unknown problem {', '.join(unknown)}. Choices: {', '.join(PROBLEMS)}.")
    chosen = sys.argv[1:] or PROBLEMS
    for case in CASES:
        if case[0] in chosen:
            score(*case)
    if "heterogeneous" in chosen:
        count_best_assignments()
