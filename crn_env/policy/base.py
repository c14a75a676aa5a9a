"""What every policy is: parameters, from which a team of radios with a state can be made."""

import abc
import dataclasses
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from crn_env.game.inputs import Packing, Readings
from crn_env.game.outcomes import FEEDBACKS, START
from crn_env.game.scenario import Scenario, Side
from crn_env.policy.briefing import Role, feedback_of
from crn_env.policy.routine import begin_in_all, routine_for
from crn_env.policy.traits import DECLARED, Traits
from crn_env.support import checks, plugins
from crn_env.support.arrays import IntArray
from crn_env.support.configured import Configured
from crn_env.support.errors import InputError

Diagnostics = dict[str, NDArray[Any]]

_NEEDS = {
    "sensing": "tell a busy channel from a collision",
    "full": "see every collision, on busy channels too",
}


class Team(abc.ABC):
    """One policy's radios, with their state, in each episode of a `Role`.

    Before each choice, `input_words` holds a row of `packing` for each episode and receiver.
    """

    observes: ClassVar[bool] = False
    """It builds observations, and so takes "full" feedback whole, with `WITHHELD` in it."""

    amends: ClassVar[bool] = False
    """It is given the actions that another team has just chosen, and not the last slot's."""

    def __init__(
        self, policy: "Policy", role: Role, *, traits: Traits | None = None, has_modes: bool = True
    ) -> None:
        """Without `has_modes`, the actions that `_choose` takes and gives are just channels."""
        traits = traits or policy.traits
        self._drops_modes = not has_modes and role.space.modes > 1
        self.role, self.epoch, self.inputs = role, policy.epoch or 0, traits.inputs
        self.routine = routine_for(
            role, self.epoch, traits.feedback, self.observes, self._drops_modes, self.amends
        )
        self.receivers = role.radios[:1] if traits.one_receiver else role.radios
        self.packing = Packing(self.inputs, role.scenario.K)
        shape = len(role.runs), len(self.receivers), self.packing.width
        self.input_words: IntArray = np.zeros(shape, np.int64)

    @property
    def readings(self) -> Readings:
        """The inputs for this choice."""
        return self.packing.unpacked(self.input_words)

    def act(
        self, clock: int, actions: IntArray, outcomes: IntArray, readings: Readings | None = None
    ) -> IntArray:
        """The actions for slot `clock`, from the last ones and their outcomes.

        All three are (episodes, radios). The outcome `START` makes a radio forget everything.
        """
        actions, outcomes = np.array(actions, order="C"), np.array(outcomes, order="C")
        if self.routine and not begin_in_all(self.routine, clock, actions, outcomes):
            return actions
        if self.inputs:
            assert readings is not None
            receivers = np.s_[:, : len(self.receivers)]
            for name, own in self.readings.items():
                own[...] = readings[name][receivers]
            self.input_words[outcomes[receivers] == START] = 0
        chosen = self._choose(clock, actions, outcomes)
        return self.role.space.in_first_mode(chosen) if self._drops_modes else chosen

    @abc.abstractmethod
    def _choose(self, clock: int, actions: IntArray, outcomes: IntArray) -> IntArray:
        """As `act`, on copies that it may change. Every action returned must be in range."""

    def players(self) -> list["Team"]:
        """The teams that make the choices: itself, unless it is made of others."""
        return [self]

    def diagnostics(self) -> Diagnostics:
        """The radios' view of things, as arrays with one row for each episode."""
        return {}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Policy(Configured, abc.ABC):
    """A strategy and its parameters. It holds no state, so one object serves any number of runs.

    Args:
        epoch: forget everything and start again every this many slots.
    """

    epoch: int | None = None

    def __post_init__(self) -> None:
        if self.epoch is not None:
            self._set(epoch=checks.whole("epoch", self.epoch, 1, checks.MAX_SLOTS))

    @property
    def name(self) -> str:
        return plugins.registered_name(plugins.POLICIES, type(self))

    def usual_traits(self) -> Traits:
        """Those that follow from what it wraps. A subclass can replace each by its name."""
        return Traits()

    @property
    def traits(self) -> Traits:
        """Each is also an attribute, as in `policy.told`."""
        cls = type(self)
        own = [name for name in DECLARED if getattr(cls, name) is not getattr(Policy, name)]
        return self.usual_traits().declaring(cls, {name: getattr(self, name) for name in own})

    @property
    def is_native(self) -> bool:
        """Whether the compiled loop can run its teams without returning to Python."""
        return False

    def phase_ends(self, K: int) -> dict[str, int]:
        """The slot at which each learning phase ends, in order. "CR" is channel ranking."""
        return {}

    def facing(self, su: "Policy", K: int) -> "Policy":
        """For a jammer, itself with whatever it takes from the SUs that it faces."""
        return self

    def fitted_to(self, scenario: Scenario) -> "Policy":
        """Itself, with whatever it leaves to the scenario filled in."""
        return self

    def with_epoch(self, epoch: int) -> Self:
        return dataclasses.replace(self, epoch=epoch)

    def check_part(self, scenario: Scenario, side: Side, radios: int) -> None:
        """As `check`, where it is to play only so many of the side's radios."""
        self.check(scenario, side)

    def check(self, scenario: Scenario, side: Side) -> None:
        """Raise `InputError` if it cannot play this side of this scenario."""
        traits = self.traits
        if traits.side not in (None, side):
            raise InputError(f"{self.name} plays the {traits.side} side, not the {side} side.")
        if "p" in traits.told:
            scenario.known_p(self.name)
        if "correlation" in traits.told and scenario.occupancy.correlations(scenario.K) is None:
            raise InputError(
                f"{self.name} is told each channel's correlation, which the occupancy "
                f"{scenario.occupancy.name} does not have. Use markov or bernoulli."
            )
        self._check_feedback(traits.feedback, feedback_of(scenario.feedback, side), side)
        scenario.check_inputs(self.name, traits.inputs)
        if traits.needs_silence and not scenario.silence:
            raise InputError(
                f"{self.name} needs to be able to stay silent. Set silence=True (--silence)."
            )
        if side == "su" and scenario.N > scenario.K and not traits.allows_crowding:
            raise InputError(
                f"{self.name} gives each SU a channel of its own, so it cannot play N={scenario.N} "
                f"SUs on K={scenario.K} channels. Lower N, or choose a policy such as aloha."
            )

    def _check_feedback(self, wanted: str | None, given: str, side: Side) -> None:
        needed = checks.one_of(f"feedback of {self.name}", wanted or given, FEEDBACKS)
        if FEEDBACKS.index(needed) > FEEDBACKS.index(given):
            mend = f"Set feedback={needed!r}" if side == "su" else "Play it as the SUs"
            raise InputError(
                f"{self.name} has to {_NEEDS[needed]}, which a radio with feedback={given!r} "
                f"cannot. {mend}, or choose another policy."
            )

    @abc.abstractmethod
    def team(self, role: Role) -> Team:
        """Fresh radios for the role."""

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        reference = f"{cls.__module__}:{cls.__qualname__}"
        registered = reference in plugins.registered(plugins.POLICIES).values()
        fields = {name: getattr(self, name) for name in self.parameter_names()}
        # A worker finds a built-in by reference, even where a user's policies.py hides it.
        return _rebuild, (reference if registered else cls, fields)


def _usual_trait(name: str) -> property:
    return property(lambda policy: getattr(policy.usual_traits(), name))


for _name in DECLARED:
    setattr(Policy, _name, _usual_trait(_name))


def _rebuild(cls: Any, fields: dict[str, Any]) -> Any:
    return (plugins.load(cls) if isinstance(cls, str) else cls)(**fields)
