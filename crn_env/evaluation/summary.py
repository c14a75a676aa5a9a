"""A result's means, intervals, rates, yardsticks and shares of the game value."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crn_env.evaluation.result import Result
from crn_env.game import premises
from crn_env.game.premises import IF_AS_THE_PAPER
from crn_env.game.presence import checked_stays, present_at
from crn_env.game.yardsticks import game_value, yardsticks_of
from crn_env.support.arrays import FloatArray

# Each measure's heading and decimals.
MEASURE_COLUMNS = {
    "successes": ("successes", 0),
    "regret": ("regret", 0),
    "tail_throughput": ("tail/slot", 3),
    "fairness": ("fairness", 3),
    "collisions": ("collisions", 0),
    "jammed": ("jammed", 0),
    "interference": ("PU hits", 0),
    "returns": ("return", 1),
}
MEASURES = tuple(MEASURE_COLUMNS)
YARDSTICK_LABELS = {
    "paper_optimum": "paper's optimum",
    "best_response": "best response",
    "game_value": "game value",
    "known_answer": "known answer",
}
FIRST_P_NOTE = "A policy that is told p knows the first p only, and is not told when it changes."
ONLY_SUCCESSES = "only successes count here, and not the rate or the cost of energy"
DISAGREEMENT_NOTE = "SUs that disagree hop over different cycles and collide for ever."


class Interval(NamedTuple):
    """A mean over runs and the half-width of its 95% interval, which is NaN for one run."""

    mean: Any
    margin: Any


def interval(values: ArrayLike) -> Interval:
    """Student's interval along the first axis."""
    from scipy.special import stdtrit

    samples = np.asarray(values, dtype=np.float64)
    count, mean = len(samples), samples.mean(axis=0)
    if count < 2:
        return Interval(mean, mean * np.nan)
    return Interval(mean, stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / count**0.5)


def format_interval(estimate: Interval, decimals: int, sign: str = "") -> str:
    margin = "" if np.isnan(estimate.margin) else f" ± {estimate.margin:.{decimals}f}"
    return f"{estimate.mean:{sign}.{decimals}f}{margin}"


def learning_rates(result: Result) -> dict[str, float]:
    """The share of runs in which the SUs had N right, had J right, and agreed on a cycle."""
    return {name: float(runs.mean()) for name, runs in learning_by_run(result).items()}


def learning_by_run(result: Result) -> dict[str, NDArray[np.bool_]]:
    """Whether each held for all the SUs present at the end. The right N is their number."""
    present = _present_at_end(result)
    if not present.any():
        return {}
    truths = {
        "N_right": ("N_hat", present.sum(axis=1, keepdims=True)),
        "J_right": ("J_hat", result.scenario["J"]),
        "agreed": ("agreed", True),
    }
    return {
        name: ((result.diagnostics[key].reshape(len(present), -1) == truth) | ~present).all(axis=1)
        for name, (key, truth) in truths.items()
        if key in result.diagnostics and result.diagnostics[key].shape[1:] in ((), present[0].shape)
    }


def _present_at_end(result: Result) -> NDArray[np.bool_]:
    """(runs, N), in the last slot but one: no radio lives to learn from the last."""
    N = result.scenario["N"]
    stays = checked_stays(result.scenario["presence"], N)
    lengths, of_run = np.unique(result.slots, return_inverse=True)
    return np.array([present_at(stays, N, max(slots - 2, 0)) for slots in lengths])[of_run]


def result_yardsticks(result: Result) -> dict[str, float]:
    """Show them with `caveat_of`."""
    return yardsticks_of(result.scenario, result.known_answer, result.drawn_p)


def caveat_of(result: Result) -> str:
    """What `result_yardsticks` assume that is not known of this result, or "" if they hold."""
    declared, uses = result.declared or (), result.su.get("uses", ())
    answered = result.known_answer is not None
    return premises.caveat(result.scenario, declared, uses, answered=answered)


def is_told_a_stale_p(result: Result) -> bool:
    told = [*result.su["told"], *(result.jammer["told"] if result.scenario["J"] else ())]
    return "p" in told and premises.CHANGING in (result.declared or ())


def true_yardsticks(result: Result) -> dict[str, float]:
    """Those that may stand beside a result with no caveat."""
    return {} if caveat_of(result) else result_yardsticks(result)


def true_answer(result: Result) -> float | None:
    """The known answer, if it is the most that this result's SUs can make against its jammer."""
    return None if caveat_of(result) else result.known_answer


def true_reward(result: Result) -> float | None:
    """The same, in an SU's reward."""
    return None if caveat_of(result) else result.known_reward


def prices_modes(result: Result) -> bool:
    """Whether the reward depends on the modes, so that more successes need not be better."""
    reward = result.scenario["reward"]
    return isinstance(reward, dict) and any(map(reward.get, ("bits", "energy", "jammer_energy")))


def is_solved(result: Result) -> bool:
    """Whether the known answer is what its SUs can guarantee against any jammer."""
    return premises.SOLVED in (result.declared or ())


def game_values(result: Result) -> FloatArray:
    """One value or, if each run drew its own busy probabilities, one for each run."""
    if is_solved(result):
        return np.array([result.known_answer])
    p, N, J = (result.scenario[name] for name in "pNJ")
    rates = [p] if result.drawn_p is None else result.drawn_p.tolist()
    return np.array([game_value(p=each, N=min(N, len(p)), J=J) for each in rates])


def caveat_of_shares(result: Result) -> str:
    """What `game_values` assumes that is not known of this result, or "" if it holds."""
    is_a_game_value = result.known_answer is None or is_solved(result)
    return caveat_of(result) if is_a_game_value else IF_AS_THE_PAPER


def game_value_words(caveat: str) -> str:
    return f"the game value {caveat}".strip()


def share_of(throughput: FloatArray, values: FloatArray) -> Interval:
    """The mean throughput over the mean of the `game_values`, with the interval of that ratio.

    A run that drew good channels raises both, so its luck is taken out of the interval.
    """
    luck = throughput.mean() * (values / values.mean() - 1)
    return interval((throughput - luck) / values.mean())
