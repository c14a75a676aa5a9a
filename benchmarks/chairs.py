"""The figures in docs/growing-chairs.md that need no search of the suite.

Name sections to run only those: blind, blind_suite, visitors, sinr, speed. A path adds a replay of
the USC trace, in which 1 means idle.
"""

import sys
import time

from markdown_table import header, row

import crn_env
from crn_env.evaluation.summary import format_interval, interval
from crn_env.experiments import SUITE, exploit

COMPARED = ("growing-chairs", "keyed-chairs", "selfish-thompson", "minimax")


def mean_of(values, decimals=1):
    return format_interval(interval(values), decimals)


def compare(label, jammer, runs=50, **scenario):
    """Each policy's successes a slot, and the first one's as a share of Thompson sampling's."""
    scenario = {"distinguishable": False} | scenario
    results = [crn_env.evaluate(su, jammer, runs=runs, **scenario) for su in COMPARED]
    share = 100 * results[0].successes.sum() / results[2].successes.sum()
    row(label, *(mean_of(each.successes / each.slots, 3) for each in results), f"{share:.1f}%")


def blind():
    header("Jammer", *COMPARED, "Share")
    for jammer in ("informed", "static", "uniform", "sweep", "equilibrium"):
        compare(jammer, jammer)
    compare("none", "uniform", J=0)


def blind_suite():
    header("Scenario, jammer", *COMPARED, "Share")
    for label, scenario in SUITE.items():
        for jammer in ("informed", "static", "uniform"):
            compare(f"{label}, {jammer}", jammer, runs=10, **scenario)


def visitors():
    header("At slot 10,000, against listener", *COMPARED, "Share")
    compare("3 of 8 SUs join", "listener", 20, presence=[(su, 10_000) for su in range(3)])
    compare("7 join a lone SU", "listener", 20, presence=[(su, 10_000) for su in range(7)])
    compare("3 of 8 leave", "listener", 20, presence=[(su, 0, 10_000) for su in range(3)])


def sinr():
    header("SINR", *COMPARED, "Share")
    compare("no jammer", "uniform", 20, problem="sinr")
    compare("listener", "listener", 20, problem="sinr", J=2)


def usc_trace(path):
    trace = {"occupancy": crn_env.Trace(path, ones="free"), "max_cycles": 5200, "N": 4}
    header("USC trace", *COMPARED, "Share")
    compare("no jammer", "uniform", 20, J=0, **trace)
    found = (
        exploit(su, J=2, budget=150, runs=10, distinguishable=False, **trace) for su in COMPARED
    )
    kept = (mean_of(100 * each.throughput / each.game_value) for each in found)
    row("worst found, % of the value for independent slots", *kept, "")


def speed():
    print()
    for su in COMPARED:
        crn_env.evaluate(su, "informed", runs=2)  # compiles it
        start = time.process_time()
        slots = crn_env.evaluate(su, "informed", runs=50).slots.sum()
        print(f"{su}: {slots / (time.process_time() - start) / 1e6:.2f} million slots a CPU second")


if __name__ == "__main__":
    sections = {each.__name__: each for each in (blind, blind_suite, visitors, sinr, speed)}
    for name in sys.argv[1:] or sections:
        if name in sections:
            sections[name]()
        else:
            usc_trace(name)
