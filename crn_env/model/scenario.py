"""The arguments that define a game, checked once so that compiled code can trust them."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from crn_env.model.actions import ActionSpace
from crn_env.model.feedback import FEEDBACKS
from crn_env.model.inputs import INPUTS
from crn_env.model.presence import Stay, checked_stays
from crn_env.model.problems import checked_problem, problem_named
from crn_env.model.rates import busy_probabilities, channel_count
from crn_env.model.rewards import AnyReward, Reward, checked_reward, described_reward
from crn_env.model.rules.base import SlotRule, make_rule
from crn_env.occupancy.base import Occupancy, Rates
from crn_env.occupancy.lookup import make_occupancy
from crn_env.support import checks
from crn_env.support.configured import plain
from crn_env.support.errors import InputError
from crn_env.support.matrices import MAX_ENTRIES, Matrix, matrix

Side = Literal["su", "jammer"]
SIDES: tuple[Side, Side] = ("su", "jammer")
FEATURES: tuple[str, ...] = ("id", "statistics", "history", "clock")
FEATURES += tuple(name for name, each in INPUTS.items() if each.feature_slots)
RENDER_MODES = ("ansi", "rgb_array", "human")

DEFAULTS: dict[str, Any] = {
    "K": None,
    "N": None,
    "J": None,
    "p": None,
    "max_cycles": 30_000,
    "distinguishable": True,
    "coordinated": True,
    "reward": "regret",
    "occupancy": "bernoulli",
    "shuffle": False,
    "false_alarm": 0.0,
    "miss": 0.0,
    "presence": (),
    "features": (),
    "render_mode": None,
    "silence": False,
    "feedback": "sensing",
    "quality": None,
    "propagation": "collision",
    "problem": None,
}
"""Each argument, with the value that it has if neither the user nor the problem gives one."""
SCENARIO_ARGUMENTS = tuple(DEFAULTS)


@dataclasses.dataclass(frozen=True)
class Scenario:
    """The checked scenario arguments. `p` is None only on a live radio that was given none.

    If the occupancy has busy rates of its own, they are `own_p`, and `p` holds those of the slots
    that are played.
    """

    K: int
    N: int
    J: int
    p: Rates | None
    max_cycles: int
    distinguishable: bool
    coordinated: bool
    reward: AnyReward
    occupancy: Occupancy
    shuffle: bool
    false_alarm: float
    miss: float
    presence: tuple[Stay, ...]
    features: tuple[str, ...]
    render_mode: str | None
    silence: bool
    feedback: str
    quality: Matrix | None
    propagation: SlotRule
    problem: str | None
    own_p: Rates | None = dataclasses.field(repr=False)

    @property
    def action_space(self) -> ActionSpace:
        return ActionSpace(self.K, self.silence)

    @property
    def actions(self) -> int:
        """How many actions a radio has."""
        return self.action_space.size

    def radios(self, side: Side) -> range:
        """The numbers of a side's radios, among all of them."""
        return range(self.N) if side == "su" else range(self.N, self.N + self.J)

    def agents(self, side: Side) -> list[str]:
        return [f"{side}_{index}" for index in range(len(self.radios(side)))]

    def known_p(self, asker: str) -> Rates:
        if self.p is None:
            raise InputError(
                f"{asker} needs the true busy probabilities, and a live radio has none. Give p."
            )
        return self.p

    def arguments(self) -> dict[str, Any]:
        """What `make_scenario` takes to make this again, or something near it."""
        arguments = {name: getattr(self, name) for name in SCENARIO_ARGUMENTS}
        return arguments | {"p": self.own_p or self.p}

    def changed(self, **changes: Any) -> "Scenario":
        return make_scenario(**self.arguments() | changes)

    def describe(self) -> dict[str, Any]:
        """The arguments as JSON values, which `make_scenario` takes back."""
        described = {name: plain(getattr(self, name)) for name in SCENARIO_ARGUMENTS}
        return described | {"reward": described_reward(self.reward)}


def make_scenario(
    K: int | None = None, N: int | None = None, J: int | None = None, **arguments: Any
) -> Scenario:
    """Check the scenario arguments. The problem, and then `DEFAULTS`, fill in any that is None."""
    checks.known_keys("scenario argument", arguments, SCENARIO_ARGUMENTS)
    given = {name: value for name, value in arguments.items() if value is not None}
    chosen = _with_defaults(K, N, J, given)
    K, N, J, backend = chosen["K"], chosen["N"], chosen["J"], chosen["occupancy"]
    silence = checks.flag("silence", chosen["silence"])
    _check_crowding(K, N, J, silence, backend)
    max_cycles = checks.whole("max_cycles", chosen["max_cycles"], 1, checks.MAX_SLOTS)
    backend.check(K, max_cycles)
    if chosen["render_mode"] is not None:
        checks.one_of("render_mode", chosen["render_mode"], RENDER_MODES)
    rule, reward = make_rule(chosen["propagation"]), checked_reward(chosen["reward"])
    rule.check(N, J)
    if isinstance(reward, Reward) and reward.rate and not rule.has_sinr:
        raise InputError(
            "The reward's rate term is log2(1 + SINR), so it needs propagation=crn_env.SINR(...) "
            "with a noise above 0. Give that, or another reward."
        )
    p, own_p = busy_probabilities(K, chosen["p"], backend, max_cycles)
    return Scenario(
        K=K,
        N=N,
        J=J,
        p=p,
        max_cycles=max_cycles,
        distinguishable=checks.flag("distinguishable", chosen["distinguishable"]),
        coordinated=checks.flag("coordinated", chosen["coordinated"]),
        reward=reward,
        occupancy=backend,
        shuffle=checks.flag("shuffle", chosen["shuffle"]),
        false_alarm=checks.number("false_alarm", chosen["false_alarm"], 0, 1),
        miss=checks.number("miss", chosen["miss"], 0, 1),
        presence=checked_stays(chosen["presence"], N),
        features=checked_features(chosen["features"]),
        render_mode=chosen["render_mode"],
        silence=silence,
        feedback=checks.one_of("feedback", chosen["feedback"], FEEDBACKS),
        quality=_checked_quality(chosen["quality"], N, K),
        propagation=rule,
        problem=checked_problem(chosen["problem"]),
        own_p=own_p,
    )


def checked_features(features: Any) -> tuple[str, ...]:
    """The features asked for, in the order in which they stand in the observation."""
    listed = isinstance(features, Iterable) and not isinstance(features, str)
    asked = list(features) if listed else [features]
    checks.known_keys("feature", asked, FEATURES)
    return tuple(feature for feature in FEATURES if feature in asked)


def problem_default(problem: object, name: str) -> Any:
    """The value that an argument has under a problem, if the user gives none."""
    named = problem_named(problem)
    return (DEFAULTS | named.defaults(*named.sizes))[name]


def _with_defaults(K: Any, N: Any, J: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """All the arguments, with the sizes checked. Any that the user's others fix follow those."""
    problem = problem_named(given.get("problem"))
    usual_K, usual_N, usual_J = problem.sizes
    if "propagation" in given:
        usual_N, usual_J = make_rule(given["propagation"]).sizes() or (usual_N, usual_J)
    if np.ndim(quality := _as_table(given.get("quality", 1))) == 2:
        usual_N, usual_K = np.shape(quality)

    backend = make_occupancy(
        given.get("occupancy", problem_default(given.get("problem"), "occupancy"))
    )
    p = checks.probabilities("p", given["p"]) if "p" in given else None
    K = channel_count(K, p, backend, usual_K)
    N = checks.whole("N", usual_N if N is None else N, 1, checks.MAX_CHANNELS)
    J = checks.whole("J", usual_J if J is None else J, 0, checks.MAX_CHANNELS)
    defaults = DEFAULTS | problem.defaults(K, N, J)
    if p is None and defaults["p"] and not backend.live and backend.measured_rates(K) is None:
        p = checks.probabilities("p", defaults["p"])
    return {**defaults, **given, "K": K, "N": N, "J": J, "p": p, "occupancy": backend}


def _check_crowding(K: int, N: int, J: int, silence: bool, backend: Occupancy) -> None:
    for name, count in (("N", 0 if silence else N), ("J", J)):
        if count > K:
            mend = f"Set {name} to at most {K}"
            mend += ": the occupancy has no more." if backend.channel_count() else ", or raise K."
            mend += " With silence=True (--silence), N may exceed K." * (name == "N")
            raise InputError(f"{name}={count} is more than the K={K} channels. {mend}")


def _as_table(quality: Any) -> Any:
    return quality if np.isscalar(quality) else matrix("quality", quality, 0, 1)


def _checked_quality(quality: Any, N: int, K: int) -> Matrix | None:
    if quality is None:
        return None
    if np.isscalar(quality):
        if N * K > MAX_ENTRIES:
            raise InputError(f"With quality, N times K may be at most {MAX_ENTRIES:,}.")
        quality = np.full((N, K), checks.number("quality", quality, 0, 1))
    table = matrix("quality", quality, 0, 1)
    if np.shape(table) != (N, K):
        raise InputError(
            f"quality is {len(table)} by {len(table[0])}, but it must be N={N} by K={K}: a row for "
            "each SU and a column for each channel."
        )
    return table
