"""What `crn train --problem NAME` reaches with its defaults, beside the known answer.

python benchmarks/problems_trained.py [CASE ...]

The score is the SUs' successes a slot, or an SU's reward where energy costs, over whole runs that
training never met. With no known answer, the target is the first baseline's score. The defaults
were chosen on seeds from 100 up, which are not used here.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import crn_env
from crn_env.evaluation.summary import format_interval, interval
from crn_env.game.problems import PROBLEMS
from crn_env.rl import train

RUNS, EVALUATION_SEED = 20, 1000
LEAST_SHARE, MOST_SECONDS = 0.95, 180


class Case(NamedTuple):
    """A case with a target is trained on three seeds, and any other on one."""

    problem: str
    against: str | None = None
    has_target: bool = True
    measure: str = "successes"


CASES = {
    "switching": Case("switching"),
    "gilbert-elliott": Case("gilbert-elliott"),
    "aloha": Case("aloha"),
    "waterfall-sweep": Case("waterfall", "sweep"),
    "waterfall-comb": Case("waterfall", "comb"),
    "paper": Case("paper", "informed", has_target=False),
    "bandits": Case("bandits", has_target=False),
    "heterogeneous": Case("heterogeneous", has_target=False),
    "sinr": Case("sinr", has_target=False),
    "power": Case("power", measure="returns"),
    "reactive": Case("reactive", has_target=False),
    "uav": Case("uav", measure="returns"),
}


def measure(name: str, out: Path) -> bool:
    (problem, against, has_target, field), passed = CASES[name], True
    for seed in range(3 if has_target else 1):
        started = time.process_time()
        policy = train("su", against, problem=problem, seed=seed, out=out, overwrite=True)
        seconds = time.process_time() - started
        game = {"jammer": against, "problem": problem, "runs": RUNS, "seed": EVALUATION_SEED}
        result = crn_env.evaluate(policy, **game)
        score, least = interval(getattr(result, field) / result.slots), LEAST_SHARE
        answer = result.known_reward if field == "returns" else result.known_answer
        if problem == "paper":
            answer = crn_env.best_response()
        elif answer is None:
            rival = crn_env.evaluate(PROBLEMS[problem].baselines[0], **game)
            answer, least = (getattr(rival, field) / rival.slots).mean(), 1
        met = score.mean >= least * answer and seconds <= MOST_SECONDS
        print(
            f"{name}, seed {seed}: {format_interval(score, 3)} of {answer:.3f} "
            f"({score.mean / answer:.1%}) in {seconds:.0f} CPU seconds, "
            f"fairness {result.fairness.mean():.2f}, told {', '.join(policy.told)}"
            + ", target MISSED"
            * (has_target and not met),
            flush=True,
        )
        passed &= met or not has_target
    return passed


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"Unknown case {', '.join(unknown)}. Choices: {', '.join(CASES)}.")
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [measure(name, Path(scratch, "su.zip")) for name in sys.argv[1:] or CASES]
    sys.exit(not all(verdicts))
