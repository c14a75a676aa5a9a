"""What is measured of a batch of episodes that has been played."""

from typing import Any

import numpy as np

from crn_env.compiler import FloatArray, IntArray
from crn_env.engine.episodes import Episodes
from crn_env.engine.loop import CURVES
from crn_env.game.outcomes import CLEAR, COLLISION, JAMMED
from crn_env.game.presence import slots_present
from crn_env.game.scenario import Scenario
from crn_env.policy.base import Policy
from crn_env.policy.combinations import MixedTeam
from crn_env.policy.pairing import declarations

_CHECKPOINTS = 300


def checkpoints_of(slots: int) -> IntArray:
    """Evenly spaced slot counts that end at `slots`, and the one at which the tail starts."""
    even = {-(-slots * point // _CHECKPOINTS) for point in range(1, _CHECKPOINTS + 1)}
    return np.array(sorted((even | {_tail_start(slots)}) - {0}), dtype=np.int64)


def measures_of(episodes: Episodes, su: Policy, jammer: Policy) -> dict[str, Any]:
    """The fields of a `Result` that the episodes themselves hold."""
    scenario, games = episodes.scenario, episodes.games
    curves = dict(zip(CURVES, np.moveaxis(episodes.curves, -1, 0), strict=True))
    su_successes, N = episodes.su_tally(CLEAR), scenario.N
    named_reward = isinstance(scenario.reward, str)
    return {
        "checkpoints": episodes.checkpoints,
        "known_answer": episodes.known_answer,
        "declared": declarations(scenario, jammer),
        "runs": np.array([run.number for run in episodes.runs]),
        "slots": games["slot"].copy(),
        "successes": su_successes.sum(axis=1),
        "regret": episodes.regret(),
        "tail_throughput": _tail_throughput(episodes, curves["successes"]),
        "fairness": _fairness(su_successes, scenario, episodes.slot),
        "collisions": episodes.su_tally(COLLISION).sum(axis=1),
        "jammed": episodes.su_tally(JAMMED).sum(axis=1),
        "interference": games["interference"].copy(),
        "lost_slots": np.array(episodes.lost_slots),
        "su_successes": su_successes,
        "curves": curves,
        "returns": None if named_reward else games["returns"][:, :N].mean(axis=1),
        "parts": _by_part(su, su_successes),
        "jammer_parts": _by_part(jammer, games["harm_done"][:, N:]) if scenario.J else {},
        "drawn_p": episodes.first_p if scenario.occupancy.draws_rates else None,
    }


def _by_part(policy: Policy, counts: IntArray) -> dict[str, IntArray]:
    shares = policy.shares() if isinstance(policy, MixedTeam) else {}
    return {label: counts[:, own].sum(axis=1) for label, own in shares.items()}


def _tail_start(slots: int) -> int:
    return slots - max(slots // 6, 1)


def _tail_throughput(episodes: Episodes, success_curve: FloatArray) -> Any:
    """Over the last sixth or, if the run was cut short, from the checkpoint before that."""
    passed = np.searchsorted(episodes.checkpoints, _tail_start(episodes.slot), side="right")
    start = episodes.checkpoints[passed - 1] if passed else 0
    before = success_curve[:, passed - 1] if passed else 0
    return (episodes.su_tally(CLEAR).sum(axis=1) - before) / (episodes.slot - start)


def _fairness(su_successes: IntArray, scenario: Scenario, slots: int) -> Any:
    """Jain's index of the SUs' successes per slot present. Nothing for everyone is fair."""
    present = slots_present(scenario.presence, scenario.N, slots)
    rates = su_successes[:, present > 0] / present[present > 0]
    spread = rates.shape[1] * (rates**2).sum(axis=1)
    return np.divide(rates.sum(axis=1) ** 2, spread, out=np.ones(len(rates)), where=spread > 0)
