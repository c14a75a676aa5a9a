"""Finds the weights in crn_env/experiments/search/winners.json, from which `exploit` starts.

Each is a long tuning of the general jammer against one policy. None of these scenarios is one that
the docs report. Run it again, and put its output in that file, when the jammer's weights change.
"""

import json

import numpy as np
from joblib import Parallel, delayed

import crn_env
from crn_env.experiments.search.candidates import tunable
from crn_env.experiments.search.tuning import Restart

SLOTS, GENERATIONS = 30_000, 80
SCENARIOS = {
    "middling": {"N": 7, "J": 4, "p": np.linspace(0.1, 0.95, 18)},
    "heavy": {"N": 3, "J": 6, "p": np.linspace(0.05, 0.7, 14)},
    "tiers": {"N": 4, "J": 2, "p": [0.1, 0.12, 0.2, *np.linspace(0.55, 0.8, 10)]},
    "alone": {"N": 1, "J": 3, "p": np.linspace(0.1, 0.8, 10)},
    "pair": {"N": 2, "J": 2, "p": [0.1, 0.1, 0.15, *np.linspace(0.6, 0.9, 15)]},
    "thin": {"N": 3, "J": 15, "p": np.linspace(0.1, 0.9, 30)},
}
STARTS = {
    "guard": {"memory": 0.67, "guard_alarm": 0.92},
    "response": {"memory": 0.6, "response": 0.75},
    "streak": {"memory": 0.5, "hit": 0.05, "guarded": 0.8, "guard_alarm": 0.9, "streak": 0.85},
}
TUNINGS = [
    *(("keyed-chairs", name, "guard") for name in ("middling", "heavy", "tiers", "alone")),
    *(("growing-chairs", name, "response") for name in ("middling", "alone", "thin")),
    *(("growing-chairs", name, "streak") for name in ("pair", "thin")),
    ("selfish-thompson", "tiers", "response"),
    ("selfish-thompson", "heavy", "guard"),
]


def tuned(su, scenario, start):
    restart = Restart(tunable(STARTS[start]), 0.12, np.random.default_rng(0))
    for generation in range(GENERATIONS):
        game = {"runs": 1, "seed": 1000 + generation, "distinguishable": False}
        jammers = [each.specification([], SLOTS) for each in restart.ask()]
        results = [crn_env.evaluate(su, each, **game, **SCENARIOS[scenario]) for each in jammers]
        restart.tell([float(result.successes[0]) for result in results])
    return {name: round(position, 3) for name, position in restart.centre.positions}


if __name__ == "__main__":
    found = Parallel(n_jobs=-1)(delayed(tuned)(*each) for each in TUNINGS)
    labels = (f"{su} on {scenario}, from {start}" for su, scenario, start in TUNINGS)
    lines = [f'"{label}": {json.dumps(each)}' for label, each in zip(labels, found, strict=True)]
    print("{\n" + ",\n".join(lines) + "\n}")
