"""Every figure in docs/minimax.md. Name trained jammers' files to add them to the first table."""

import dataclasses
import sys

import numpy as np
from markdown_table import header, row

import crn_env
from baselines.jammers.bandit import Bandit, jam_by_hit_rate
from crn_env.compiler import below, step
from policies.coordinated import Informed, jam_together
from policies.minimax import Minimax
from policies.minimax.plan import safest_pool

RUNS, SEED = 200, 0
AMBUSH_SLOT, SWITCH_SLOT = 16_000, 13_000


@step
def lure_then_hunt(team, outcomes, channels):
    jam_by_hit_rate(team, outcomes, channels)
    if team.t < AMBUSH_SLOT:
        for radio in range(channels.size):
            channels[radio] = radio


@dataclasses.dataclass(frozen=True, kw_only=True)
class Ambush(Bandit):
    """Sits on the first J channels until the SUs have bet on that, then hunts them."""

    kernel = lure_then_hunt


@step
def wander_then_jam_best(team, outcomes, channels):
    jam_together(team, outcomes, channels)
    if team.t < SWITCH_SLOT:
        shift = below(team, team.K)
        for radio in range(channels.size):
            channels[radio] = (channels[radio] + shift) % team.K


@dataclasses.dataclass(frozen=True, kw_only=True)
class Switch(Informed):
    """What `coordinated` would be if it learnt the truth."""

    kernel = wander_then_jam_best


def best_response_to(jammed):
    """At the default scenario, given how often each channel is jammed."""
    q = 1 - np.array(crn_env.parallel_env().scenario.p)
    return np.sort(q * (1 - jammed))[-8:].sum()


JAMMERS = {
    "coordinated": None,
    "uncoordinated": None,
    "informed": crn_env.best_response(),
    "informed-uncoordinated": crn_env.best_response(coordinated=False),
    "uniform": best_response_to(4 / 16),
    "static": best_response_to(np.arange(16) < 4),
    "sweep": best_response_to(4 / 16),
    "follower": None,
    "bandit": None,
    "predictor": None,
    Switch(): crn_env.best_response(),
    Ambush(): None,
}
LIMITS = {
    "`bandit`, 12000 slots": ("bandit", {}, {"max_cycles": 12_000}),
    "`bandit`, 48000 slots": ("bandit", {}, {"max_cycles": 48_000}),
    "`bandit`, K=32, N=16, J=8": ("bandit", {}, {"K": 32, "N": 16, "J": 8}),
    "ambush, 21000 slots": (Ambush(), {}, {"max_cycles": 21_000}),
    "ambush, J=7": (Ambush(), {}, {"J": 7}),
    "ambush, J=7, 60000 slots": (Ambush(), {}, {"J": 7, "max_cycles": 60_000}),
    "`bandit`, J=10": ("bandit", {}, {"J": 10}),
    "the same, `patience=4`, 120000 slots": (
        "bandit",
        {"patience": 4},
        {"J": 10, "max_cycles": 120_000},
    ),
}


def play(jammer, su=None, runs=RUNS, seed=SEED, **scenario):
    """The result, and each run's tail as a share of the game value."""
    result = crn_env.evaluate(Minimax(**su or {}), jammer, runs=runs, seed=seed, **scenario)
    return result, result.tail_throughput / crn_env.game_value(**scenario)


def share_and_failures(shares):
    return f"{shares.mean():.1%}", str(np.sum(shares < 0.85))


def against_each_jammer(trained):
    header("Jammer", "Whole run", "Tail", "Tail, of the best response")
    errors, fairness = [], []
    for jammer, best in (JAMMERS | dict.fromkeys(trained)).items():
        result, shares = play(jammer)
        tail = result.tail_throughput.mean()
        name = f"`{jammer}`" if isinstance(jammer, str) else type(jammer).__name__.lower()
        prize = f"{tail / best:.1%}" if best else ""
        whole = (result.successes / result.slots).mean() / crn_env.game_value()
        row(name, f"{whole:.1%}", f"{shares.mean():.1%}", prize)
        errors.append(result.tail_throughput.std(ddof=1) / RUNS**0.5)
        fairness.append(result.fairness.mean())
    print(f"\nLargest standard error of a tail: {max(errors):.3f}")
    print(f"Least mean fairness: {min(fairness):.4f}")
    width = play("coordinated")[0].jammer_diagnostics["width"].mean()
    print(f"Channels that coordinated ends up attacking: {width:.1f}")


def random_rates():
    return np.random.default_rng(SEED).random((RUNS, 16))


def at_the_limits():
    header("Match", "Tail", "Tails under 85%")
    for label, (jammer, su, scenario) in LIMITS.items():
        row(label, *share_and_failures(play(jammer, su, **scenario)[1]))


def price_of_pools():
    """How much of the value the best pool guarantees, with the true `p`."""
    pool = np.zeros(16, np.int64)
    shares = [
        safest_pool(1 - np.array(p), 8, 4, pool) / crn_env.game_value(p=p)
        for p in [crn_env.parallel_env().scenario.p, *random_rates()]
    ]
    print(f"\nThe best pool guarantees {shares[0]:.2%} of the value at the default p;")
    print(f"on random p, {np.mean(shares[1:]):.2%} on average and {min(shares[1:]):.2%} at least")


if __name__ == "__main__":
    against_each_jammer(sys.argv[1:])
    at_the_limits()
    price_of_pools()
