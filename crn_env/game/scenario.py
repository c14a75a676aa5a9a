"""The arguments that define a game, checked once so that compiled code can trust them."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from crn_env.game.actions import ActionSpace
from crn_env.game.arguments import (
    FEATURES,
    Argument,
    argument,
    busy_probabilities,
    by,
    channel_count,
    checked_features,
    checked_quality,
    flag,
    number,
    one_of,
    whole,
)
from crn_env.game.modes import USUAL_MODES, Mode, checked_modes
from crn_env.game.outcomes import FEEDBACKS
from crn_env.game.presence import Stay, checked_stays
from crn_env.game.problems import checked_problem, problem_named
from crn_env.game.reaction import Reaction, checked_reaction
from crn_env.game.rewards import REWARDS, AnyReward, Reward, checked_reward, described_reward
from crn_env.game.rules.base import SlotRule, make_rule
from crn_env.occupancy.base import Occupancy, Rates
from crn_env.occupancy.lookup import make_occupancy
from crn_env.support import checks
from crn_env.support.arrays import Matrix, matrix
from crn_env.support.configured import plain
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike

Side = Literal["su", "jammer"]
SIDES: tuple[Side, Side] = ("su", "jammer")
MODES_ARGUMENT: dict[Side, str] = {"su": "modes", "jammer": "jammer_modes"}
RENDER_MODES = ("ansi", "rgb_array", "human")


@dataclasses.dataclass(frozen=True)
class Scenario:
    """The checked scenario arguments, each with its `Argument`. A new one goes just above `own_p`.

    `p` is None only on a live radio that was given none. If the occupancy has busy rates of its
    own, they are `own_p`, and `p` holds those of the slots that are played.
    """

    K: int = argument(None, None, "Channels.  [default: 16]", "INTEGER")
    N: int = argument(None, None, "Secondary users.  [default: 8]", "INTEGER")
    J: int = argument(None, None, "Jammers.  [default: 4]", "INTEGER")
    p: Rates | None = argument(None, None, "Each channel's busy probability.", "P,P,...", depth=1)
    max_cycles: int = argument(30_000, whole(1, checks.MAX_SLOTS), "Slots.", "INTEGER")
    distinguishable: bool = argument(True, flag, "SUs can tell jamming from collisions.")
    coordinated: bool = argument(
        True, flag, "Which optimum regret is measured from.  [default: the jammer's]"
    )
    reward: AnyReward = argument(
        "regret",
        by(checked_reward),
        f"{', '.join(REWARDS)}, terms such as failure=-1,hop=-0.2, or file.py:function.",
        "REWARD",
    )
    occupancy: Occupancy = argument("bernoulli", None, "The primary users' source.", "NAME|FILE")
    shuffle: bool = argument(False, flag, "Permute the channels in each run.")
    false_alarm: float = argument(
        0.0, number(0, 1), "How often an idle channel is sensed busy.", "P"
    )
    miss: float = argument(0.0, number(0, 1), "How often a busy channel is sensed idle.", "P")
    presence: tuple[Stay, ...] = argument(
        (),
        by(checked_stays, "N"),
        "An SU that plays only these slots. Repeatable.",
        "SU:JOIN[:LEAVE]",
        depth=2,
    )
    features: tuple[str, ...] = argument(
        (),
        by(checked_features),
        f"Additions to the observation: {', '.join(FEATURES)}.",
        "NAME,...",
        depth=1,
    )
    render_mode: str | None = argument(None, one_of(RENDER_MODES))
    silence: bool = argument(False, flag, "A radio may stay silent, and N may exceed K.")
    feedback: str = argument(
        "sensing", one_of(FEEDBACKS), f"{', '.join(FEEDBACKS)}.  [default: sensing]", "NAME"
    )
    quality: Matrix | None = argument(
        None,
        by(checked_quality, "N", "K"),
        "N rows of K chances that a link holds.",
        "[[...]]",
        depth=2,
        spreads=True,
    )
    propagation: SlotRule = argument(
        "collision",
        by(make_rule),
        "The rule for who gets through, such as sinr, with its own flags.",
        "RULE",
    )
    problem: str | None = argument(
        None, by(checked_problem), "A standard problem, which sets defaults.", "NAME"
    )
    modes: tuple[Mode, ...] = argument(
        (),
        by(checked_modes),
        "An SU's modes: their powers, or JSON with power, threshold_db and rate.",
        "POWER,...",
        depth=1,
    )
    jammer_modes: tuple[Mode, ...] = argument(
        (), by(checked_modes), "The same for a jammer.", "POWER,...", depth=1
    )
    reaction: Reaction | None = argument(
        None,
        by(checked_reaction, "K"),
        "Jammers listen and then strike: a width, or width=4,detect=0.9.",
        "WIDTH",
    )
    level_db: float = argument(
        20.0, number(-100, 200), "A sender's level above the noise, where no gain gives it.", "DB"
    )
    detector_samples: int = argument(
        0, whole(0, 10**9), "Samples behind each level, or 0 for levels with no noise.", "INTEGER"
    )
    own_p: Rates | None = dataclasses.field(default=None, repr=False)

    def modes_of(self, side: Side) -> tuple[Mode, ...]:
        return getattr(self, MODES_ARGUMENT[side]) or USUAL_MODES

    def space_of(self, side: Side) -> ActionSpace:
        return ActionSpace(self.K, self.silence, len(self.modes_of(side)))

    @property
    def actions(self) -> int:
        """How many actions an SU has."""
        return self.space_of("su").size

    def check_inputs(self, user: str, names: Collection[str]) -> None:
        """Raise `InputError` if one of these inputs or features cannot be measured here."""
        rule = self.propagation
        for name, is_measurable in (("sinr", rule.has_sinr), ("levels", rule.has_levels)):
            if name in names and not is_measurable:
                raise InputError(
                    f"{user} uses {name}, which needs propagation=crn_env.SINR(...) to have a "
                    f"noise above 0. Give that, or do without {name}."
                )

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


ARGUMENTS: dict[str, Argument] = {
    field.name: field.metadata["argument"]
    for field in dataclasses.fields(Scenario)
    if field.metadata
}
SCENARIO_ARGUMENTS = tuple(ARGUMENTS)
DEFAULTS = {name: each.default for name, each in ARGUMENTS.items()}


class ScenarioOptions(TypedDict, total=False):
    """What users may give for all but the sizes, for editors. None stands for the default."""

    p: ArrayLike | None
    max_cycles: int | None
    distinguishable: bool | None
    coordinated: bool | None
    reward: AnyReward | Mapping[str, Any] | None
    occupancy: PathLike | Occupancy | Mapping[str, Any] | None
    shuffle: bool | None
    false_alarm: float | None
    miss: float | None
    presence: Iterable[Iterable[int]] | None
    features: Iterable[str] | None
    render_mode: str | None
    silence: bool | None
    feedback: Literal["ack", "sensing", "full"] | None
    quality: ArrayLike | None
    propagation: str | SlotRule | Mapping[str, Any] | None
    problem: str | None
    modes: Iterable[Mode | Mapping[str, Any] | float] | None
    jammer_modes: Iterable[Mode | Mapping[str, Any] | float] | None
    reaction: Reaction | Mapping[str, Any] | int | None
    level_db: float | None
    detector_samples: int | None


class ScenarioArguments(ScenarioOptions, total=False):
    K: int | None
    N: int | None
    J: int | None


def make_scenario(
    K: int | None = None, N: int | None = None, J: int | None = None, **arguments: Any
) -> Scenario:
    """Check the scenario arguments. The problem, and then `DEFAULTS`, fill in any that is None."""
    checks.known_keys("scenario argument", arguments, SCENARIO_ARGUMENTS)
    given = {name: value for name, value in arguments.items() if value is not None}
    chosen = _with_defaults(K, N, J, given)
    for name, each in ARGUMENTS.items():
        if each.check and chosen[name] is not None:
            chosen[name] = each.check(name, chosen)
    scenario = Scenario(**chosen)
    _check_together(scenario)
    p, own_p = busy_probabilities(scenario.K, scenario.p, scenario.occupancy, scenario.max_cycles)
    return dataclasses.replace(scenario, p=p, own_p=own_p)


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
    if not np.isscalar(quality := given.get("quality", 1)):
        usual_N, usual_K = np.shape(matrix("quality", quality, 0, 1))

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


def _check_together(scenario: Scenario) -> None:
    """The rules that concern several arguments."""
    K, backend, reward = scenario.K, scenario.occupancy, scenario.reward
    for name, count in (("N", 0 if scenario.silence else scenario.N), ("J", scenario.J)):
        if count > K:
            mend = f"Set {name} to at most {K}"
            mend += ": the occupancy has no more." if backend.channel_count() else ", or raise K."
            mend += " With silence=True (--silence), N may exceed K." * (name == "N")
            raise InputError(f"{name}={count} is more than the K={K} channels. {mend}")
    backend.check(K, scenario.max_cycles)
    scenario.propagation.check(scenario.N, scenario.J)
    scenario.propagation.check_slots(scenario.max_cycles)
    scenario.check_inputs("The observation", scenario.features)
    if not scenario.propagation.has_thresholds and any(
        mode.threshold_db is not None for mode in scenario.modes
    ):
        raise InputError(
            f"A mode has a threshold_db, which the rule {scenario.propagation.name} would ignore. "
            "Give propagation=crn_env.SINR(...), or leave the threshold out."
        )
    if isinstance(reward, Reward) and reward.rate and not scenario.propagation.has_sinr:
        raise InputError(
            "The reward's rate term is log2(1 + SINR), so it needs propagation=crn_env.SINR(...) "
            "with a noise above 0. Give that, or another reward."
        )
