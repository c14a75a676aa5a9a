"""Whether `crn exploit` finds purpose-built attacks by itself: the table in docs/robustness.md.

Name rows by number to run only those. The longest row takes half an hour.
"""

import sys
import time

import numpy as np
from markdown_table import header, row

import crn_env
from crn_env.evaluation.summary import format_interval, interval
from crn_env.experiments import SUITE, exploit


@crn_env.compiled
class Cycle:
    """A fixed cycle of 18 hops, which visits each of six channels three times."""

    def __init__(self):
        self.hops = np.random.default_rng(0).permutation(18) % 6

    def act(self, outcome, clock):
        return self.hops[clock % 18]


def fence(*values):
    """Its parameters were tuned against keyed-chairs, for each scenario."""
    names = ("fenced", "alarm", "hit", "hold", "growth", "memory")
    return {"name": "fence", **dict(zip(names, values, strict=True))}


VICTIM, PAPER_FENCE = "keyed-chairs", fence(4, 3200, 7.6, 7.8, 0.7, 1600)
BURSTY = SUITE["paper"] | {"occupancy": crn_env.Markov(correlation=0.9)}
ROWS = [
    ("paper", VICTIM, PAPER_FENCE, SUITE["paper"], {}),
    ("jammed", VICTIM, fence(8, 1000, 22, 8.3, 0.4, 3200), SUITE["jammed"], {}),
    ("two-tier", VICTIM, fence(3, 3200, 230, 5.5, 0.5, 10), SUITE["two-tier"], {}),
    ("lone", VICTIM, fence(4, 1000, 1600, 14, 0.4, 64), SUITE["lone"], {}),
    ("bursty, budget 150", VICTIM, "forecaster", BURSTY, {"budget": 150}),
    ("a cycle", Cycle, {"name": "tunable", "cycle": 1}, {"p": [0] * 6, "N": 1, "J": 1}, {}),
    ("paper, 300,000 slots", VICTIM, PAPER_FENCE, SUITE["paper"] | {"max_cycles": 300_000}, {}),
]


def kept(result, scenario):
    value = crn_env.game_value(**{name: scenario[name] for name in "pNJ"})
    return format_interval(interval(100 * result.successes / result.slots / value), 1)


if __name__ == "__main__":
    header("Scenario", "Purpose-built", "Search, seed 0", "Seed 1", "Seed 2", "Longest search, s")
    for number in map(int, sys.argv[1:]) if sys.argv[1:] else range(len(ROWS)):
        label, su, jammer, scenario, options = ROWS[number]
        shares, seconds = [kept(crn_env.evaluate(su, jammer, seed=1, **scenario), scenario)], []
        for seed in range(3):
            began = time.process_time()
            found = exploit(su, without=["fence", "forecaster"], seed=seed, **options, **scenario)
            seconds.append(time.process_time() - began)
            shares.append(kept(found.result, scenario))
        row(label, *shares, f"{max(seconds):.0f}")
