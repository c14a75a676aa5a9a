"""The table of results in docs/robustness.md, in which every policy gets the same search.

It takes many hours, so each search is added to worst_cases.csv when it ends, and is not made again.
Delete rows there to measure them anew. Arguments narrow the work to the searches whose policy,
group or scenario they all name, as in `python benchmarks/worst_cases.py suite growing-chairs`.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from markdown_table import header, row

from crn_env.evaluation.summary import format_interval, interval
from crn_env.experiments import SUITE, exploit

STORE = Path(__file__).with_suffix(".csv")
COLUMNS = (
    *("group", "scenario", "K", "N", "J", "su"),
    *("kept", "margin", "worst_off", "agreeing", "still_falling", "jammer"),
)
OURS = "growing-chairs"
RIVALS = (OURS, "keyed-chairs", "selfish-thompson", "minimax")


def random_scenarios():
    """K from 4 to 64, N up to K, J up to 0.6 K and busy rates from 0.05 to 0.95, all uniform."""
    rng = np.random.RandomState(2026)  # whose numbers NumPy will never change
    for number in range(60):
        K = int(rng.randint(4, 65))
        N, J = int(rng.randint(1, K + 1)), int(rng.randint(1, int(0.6 * K) + 1))
        p = np.sort(rng.uniform(0.05, 0.95, K)).round(2).tolist()
        yield f"random-{number}", {"K": K, "N": N, "J": J, "p": p, "distinguishable": False}


RANDOM = dict(random_scenarios())
WIDE = {"K": 32, "J": 16, "p": np.linspace(0.1, 0.9, 32).tolist(), "distinguishable": False}
LENGTHS = {f"{slots} slots": SUITE["paper"] | {"max_cycles": slots} for slots in (3000, 300_000)}
SHORT = {"budget": 150, "runs": 10}  # all that the slowest rival can be given
GROUPS = {
    "suite": (SUITE, RIVALS, {}),
    "others": ({"paper": SUITE["paper"]}, ("cnj", "random"), {}),
    "random": (RANDOM, RIVALS, SHORT),
    "random-full": (RANDOM, (OURS,), {"runs": 10}),
    "half-jammed": ({f"N={N}": WIDE | {"N": N} for N in (1, 30)}, RIVALS, SHORT),
    "lengths": (LENGTHS, RIVALS, SHORT),
    "lengths-full": (LENGTHS, (OURS,), {"runs": 10}),
}


def stored():
    with STORE.open(newline="", encoding="utf-8") as file:
        return {
            (each["group"], each["scenario"], each["su"]): each for each in csv.DictReader(file)
        }


def search(group, label, su):
    scenarios, _, options = GROUPS[group]
    found = exploit(su, announce=lambda _: None, **options, **scenarios[label])
    kept = interval(100 * found.throughput / found.game_value)
    jammer = found.jammer
    names = [jammer[turn]["name"] for turn in ("first", "second") if turn in jammer]
    values = (
        *(group, label, *(scenarios[label][name] for name in "KNJ"), su),
        *format_interval(kept, 1).split(" ± "),
        f"{100 * found.worst_off_share:.1f}",
        len(found.agreeing) if found.restarts else "",
        found.still_falling,
        " + ".join(names) or jammer["name"],
    )
    with STORE.open("a", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerow(values)


def show(group):
    (scenarios, sus, _), done = GROUPS[group], stored()
    cells = [[done.get((group, label, su)) for su in sus] for label in scenarios]
    header(group, *sus, f"Worst-off SU of {sus[0]}")
    for label, line in zip(scenarios, cells, strict=True):
        if len(scenarios) <= len(SUITE) and all(line):
            row(label, *(f"{c['kept']} ± {c['margin']}" for c in line), line[0]["worst_off"])
    if len(scenarios) >= len(SUITE) and all(map(all, cells)):
        shares = np.array([[*(c["kept"] for c in line), line[0]["worst_off"]] for line in cells])
        for name, summary in (("median", np.median), ("least", np.min)):
            row(name, *(f"{share:.1f}" for share in summary(shares.astype(float), axis=0)))


if __name__ == "__main__":
    if not STORE.exists():
        STORE.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    for group, (scenarios, sus, _) in GROUPS.items():
        for key in ((group, label, su) for label in scenarios for su in sus):
            if {*sys.argv[1:]} <= {*key} and key not in stored():
                search(*key)
        show(group)
