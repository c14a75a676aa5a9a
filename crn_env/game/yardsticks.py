"""The throughputs to measure a policy by, in successes per slot, and the rewards that match."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from crn_env.compiler import entry, step
from crn_env.game.answers import dodging_reward
from crn_env.game.premises import departures, has_the_papers_rule, what_departs
from crn_env.game.problems import PROBLEMS, Problem, is_standard_problem
from crn_env.game.rewards import TERMS, Reward
from crn_env.game.scenario import Scenario, ScenarioArguments, make_scenario
from crn_env.game.solutions import Solution, solve_hopping
from crn_env.occupancy.switching import Switching
from crn_env.support import checks
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import InputError


@entry
def attack_width(K: int, N: int, J: int, coordinated: bool) -> int:
    """How many of the best channels the paper's jammers spread over."""
    return min(max(N, J) if coordinated else max(N + J - 1, 1), K)


@step
def unjammed_rate(ranked_idle: FloatArray, rank: int, N: int, J: int, coordinated: bool) -> float:
    """How often the channel of this rank is idle and escapes the paper's jammers."""
    width = attack_width(ranked_idle.size, N, J, coordinated)
    escape = 1 - J / width if coordinated else (1 - 1 / width) ** J
    return float(ranked_idle[rank] * (escape if rank < width else 1.0))


@entry
def best_width(ranked_idle: FloatArray, N: int, J: int, coordinated: bool) -> tuple[int, float]:
    """OP, or OP1 if uncoordinated: N*, and each SU's successes per slot there.

    `ranked_idle` holds the idle rates, best first. Of equal widths, the narrowest wins.
    """
    best, best_rate, total = N, -1.0, 0.0
    for width in range(1, ranked_idle.size + 1):
        total += unjammed_rate(ranked_idle, width - 1, N, J, coordinated)
        if width >= N and total / width > best_rate + 1e-12:
            best, best_rate = width, total / width
    return best, best_rate


def paper_optimum(**scenario: Unpack[ScenarioArguments]) -> float:
    """The successes per slot that the paper's algorithms aim for, which it calls `R_op`.

    The SUs step through the best N* channels in turn, against the paper's jammers. Regret is
    measured from this. It is no upper bound, so regret can be negative. It assumes independent
    slots.

    Args:
        scenario: the arguments of `parallel_env`. The result depends on `p`, N, J and
            `coordinated`.
    """
    return optimum_rate(*_game_of(scenario))


def best_response(**scenario: Unpack[ScenarioArguments]) -> float:
    """The most successes per slot that SUs can make against the paper's jammers.

    They sit on the N channels that are best once that jamming is counted. It assumes independent
    slots: if the primary users come in bursts, SUs can make more.

    Args:
        scenario: the arguments of `parallel_env`. The result depends on `p`, N, J and
            `coordinated`.
    """
    return _best_response(*_game_of(scenario))


def game_value(**scenario: Unpack[ScenarioArguments]) -> float:
    """The successes per slot that SUs can guarantee against any jammer that cannot predict them.

    It is for independent slots. Of a trace or any other occupancy it takes only the busy rates, and
    where the primary users come in bursts, SUs can guarantee far more.

    Args:
        scenario: the arguments of `parallel_env`. The result depends on `p`, N, J and any
            `reaction`, whose value is [not always known](../problems/reactive.md#the-known-answer).
    """
    checked = _scenario_of(scenario)
    solution = solution_to(checked)
    if solution and solution.reward is None:
        return solution.successes
    if not solution and "reaction" in departures(checked.arguments()):
        raise InputError(
            "The value of this game with a reaction is not known. It is known in the paper's model "
            "for a width of 1 or K, and for one in between if K is at most 10, N and J are small, "
            "and nothing is shuffled."
        )
    p, N, J, _ = _game_of(scenario)
    return _solve_game(_ranked_idle(p), N, J)


def known_answer(
    *, measure: str = "successes", **scenario: Unpack[ScenarioArguments]
) -> float | None:
    """The best that SUs can do in a slot on a named problem, or None if that is unknown.

    Where the jammers can choose, it is what the SUs get when both sides play at their best.

    Args:
        measure: "successes", of all SUs together, or "reward", of one SU on average. The latter is
            given only where the reward has costs, and does not depend on which jammer plays.
        scenario: as for `parallel_env`, such as `problem="aloha"`. An argument that takes the
            scenario beyond what theory covers, such as a jammer, makes the answer None.
    """
    in_reward = checks.one_of("measure", measure, ("successes", "reward")) == "reward"
    return (reward_answer_to if in_reward else answer_to)(_scenario_of(scenario))


def answer_to(scenario: Scenario) -> float | None:
    """None if it is not known, and in the paper's model, which has yardsticks of its own."""
    return _answered(scenario)[1]


def solution_to(scenario: Scenario) -> Solution | None:
    """The game behind `answer_to`, if that is an answer to the best jammers."""
    return _answered(scenario)[0].solution(scenario, scenario.p or ())


def reward_answer_to(scenario: Scenario, block_movement: tuple[Any, ...] = ()) -> float | None:
    """`answer_to` in an SU's reward, if that has costs. `block_movement` is the jammer's trait."""
    terms, solution = scenario.reward, solution_to(scenario)
    if solution and solution.reward is not None:
        return solution.reward
    if not isinstance(terms, Reward) or min(getattr(terms, name) for name in TERMS) >= 0:
        return None
    answer, gain = answer_to(scenario), terms.success - terms.failure
    if answer is None or scenario.silence or gain <= 0:
        return None
    if terms.uses_only("success", "failure"):
        return terms.failure + gain * answer / scenario.N
    dodges = scenario.J and block_movement and not solution and terms.hop < 0
    if not (dodges and terms.uses_only("success", "failure", "hop")):
        return None
    step, dwell = block_movement
    earnings = dwell * terms.success, dwell * terms.failure, terms.hop
    step = scenario.J if step is None else step
    return dodging_reward(scenario.K, scenario.J, step, *earnings) / int(dwell)


def _answered(scenario: Scenario) -> tuple[Problem, float | None]:
    """The first problem whose theory covers it, with its answer."""
    occupancy, departing = scenario.occupancy, departures(scenario.arguments())
    is_steady = not (occupancy.rate_changes() or occupancy.draws_rates)
    if not (scenario.p and is_steady and (departing or _is_named(scenario))):
        return Problem(), None
    departing |= {"jammers"} if scenario.J else set()
    for problem in PROBLEMS.values():
        covers = departing <= {*problem.covers}
        if covers and (answer := problem.answer(scenario, scenario.p)) is not None:
            return problem, answer
    return Problem(), None


def yardsticks_of(
    scenario: Mapping[str, Any], answer: float | None, drawn_p: FloatArray | None = None
) -> dict[str, float]:
    """The known answer, or else the paper's three where its rule applies. Mind their `caveat`.

    `scenario` is as it is described. If each run drew its own `p`, they are means over the runs.
    """
    if answer is not None:
        return {"known_answer": answer}
    p, N, J, coordinated = (scenario[name] for name in ("p", "N", "J", "coordinated"))
    if p is None or not has_the_papers_rule(scenario):
        return {}
    rates = [p] if drawn_p is None else drawn_p.tolist()
    runs = [_papers_three(each, N, J, coordinated) for each in rates]
    return {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}


def _is_named(scenario: Scenario) -> bool:
    """Whether it is one of the standard problems other than the paper's."""
    return is_standard_problem(scenario.problem) or isinstance(scenario.occupancy, Switching)


def _has_memory(scenario: Scenario) -> bool:
    """Whether one slot's primary users are known to tell something of the next slot's."""
    occupancy = scenario.occupancy
    return isinstance(occupancy, Switching) or any(occupancy.correlations(scenario.K) or ())


def _papers_three(p: Sequence[float], N: int, J: int, coordinated: bool) -> dict[str, float]:
    return {
        "paper_optimum": optimum_rate(p, N, J, coordinated),
        "best_response": _best_response(p, N, J, coordinated),
        "game_value": _solve_game(_ranked_idle(p), N, J),
    }


def _scenario_of(arguments: Mapping[str, Any]) -> Scenario:
    """With no `max_cycles`, a trace counts whole."""
    if arguments.get("max_cycles") is not None:
        return make_scenario(**arguments)
    scenario = make_scenario(**{**arguments, "max_cycles": 1})
    return dataclasses.replace(scenario, p=scenario.own_p or scenario.p)


def _game_of(arguments: Mapping[str, Any]) -> tuple[Sequence[float], int, int, bool]:
    scenario = _scenario_of(arguments)
    departing = what_departs(scenario.arguments())
    if departing or scenario.occupancy.draws_rates:
        raise InputError(
            "The paper's yardsticks assume its model, with the collision rule and one p, and this "
            f"game departs from that in {departing or 'its drawn p'}. Leave out what differs, or "
            "try crn_env.known_answer."
        )
    if _is_named(scenario) and _has_memory(scenario):
        raise InputError(
            "The paper's yardsticks assume that slots are independent, but these primary users "
            "have a memory. Try crn_env.known_answer."
        )
    return scenario.known_p("A yardstick"), scenario.N, scenario.J, scenario.coordinated


def _best_response(p: Sequence[float], N: int, J: int, coordinated: bool) -> float:
    rates = np.empty(len(p))
    _fill_unjammed(_ranked_idle(p), N, J, coordinated, rates)
    return float(np.sort(rates)[-N:].sum())


def optimum_rate(p: Sequence[float] | FloatArray, N: int, J: int, coordinated: bool) -> float:
    N = min(N, len(p))  # any more had best stay silent
    return N * best_width(_ranked_idle(p), N, J, coordinated)[1] if N else 0.0


def _ranked_idle(p: Sequence[float] | FloatArray) -> FloatArray:
    return 1 - np.sort(np.asarray(p, dtype=np.float64))


@entry
def _fill_unjammed(ranked: FloatArray, N: int, J: int, coordinated: bool, out: FloatArray) -> None:
    for rank in range(out.size):
        out[rank] = unjammed_rate(ranked, rank, N, J, coordinated)


def _solve_game(q: FloatArray, N: int, J: int) -> float:
    return solve_hopping(q, N, J)[0]
