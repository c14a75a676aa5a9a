"""What a slot rule is: parameters, and one compiled step that the loop calls in every slot."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from crn_env.compiler import Record, Records, accessor, pointer_to, words_at
from crn_env.game.levels import hear_set_levels
from crn_env.game.slot import Medium
from crn_env.support import plugins
from crn_env.support.checks import one_of
from crn_env.support.configured import Configured

_medium_at = accessor(Medium)


@dataclasses.dataclass(frozen=True, kw_only=True)
class SlotRule(Configured):
    """A subclass names its `constants`, a record, and `judge(medium, constants)`, a `@step`.

    `judge` runs once everyone has transmitted, when each radio that did so has the event CLEAR. It
    calls `settle` for each SU, with its event as it is or, for one that fails, with JAMMED if a
    jammer is to blame, COLLISION if an SU or a primary user is, and otherwise LOST. It calls
    `settle_jammer` for each jammer. If `medium.finds_harm`, it sets each jammer's `medium.harm` to
    the number of SUs that would have succeeded but for that jammer, and for which `link_holds`.

    `hear(medium, constants, radio, out)` adds to each channel of `out` the power that a radio got
    from the others in the last slot, as a ratio to its noise.
    """

    constants: ClassVar[type[Record]] = Record
    judge: ClassVar[Callable[..., None]]
    hear: ClassVar[Callable[..., None]] = hear_set_levels

    @property
    def name(self) -> str:
        return plugins.registered_name(plugins.RULES, type(self))

    @property
    def has_sinr(self) -> bool:
        """Whether `judge` fills `medium.sinr` with finite values."""
        return False

    @property
    def has_levels(self) -> bool:
        """Whether `hear` gives finite values."""
        return True

    @property
    def has_thresholds(self) -> bool:
        """Whether `judge` heeds `medium.thresholds`."""
        return False

    @property
    def is_random(self) -> bool:
        """Whether `judge` draws from `medium.fading_key`."""
        return False

    def sizes(self) -> tuple[int, int] | None:
        """N and J, if the rule fixes them."""
        return None

    def check(self, N: int, J: int) -> None:
        """Raise `InputError` unless `judge` can be trusted with this many radios."""

    def check_slots(self, slots: int) -> None:
        """Raise `InputError` unless it can judge a run of this length."""

    def fresh_state(self) -> Records:
        """What each episode's `medium.rule_state` starts as, if the rule remembers anything."""
        return Records(Record, ())

    def packed(self) -> Records:
        """The parameters, in the form that `judge` reads."""
        return Records(self.constants, ())

    def judges_like(self, rule: type["SlotRule"]) -> bool:
        """Whether it decides slots by that rule's code, as a subclass need not."""
        parts = "judge", "constants", "packed", "fresh_state"
        return all(getattr(type(self), part) is getattr(rule, part) for part in parts)

    def code(self) -> int:
        """The address of `judge`, for `call_pointer`."""
        cls: Any = type(self)
        return _compiled(cls.constants, cls.judge)

    def hearing_code(self) -> int:
        """The same for `hear`."""
        cls: Any = type(self)
        return _compiled_hearing(cls.constants, cls.hear)


def make_rule(source: Any) -> SlotRule:
    """A rule from a name, a rule, or `{"name": ..., parameter: ...}`."""
    if isinstance(source, SlotRule):
        return source
    parameters = source if isinstance(source, dict) else {}
    own = {str(name): value for name, value in parameters.items() if name != "name"}
    return rule_class(source).made("The propagation rule", own)


def rule_class(source: Any) -> type[SlotRule]:
    """The class behind anything that `make_rule` takes."""
    if isinstance(source, SlotRule):
        return type(source)
    name = source.get("name", "sinr") if isinstance(source, dict) else source
    rules = plugins.registered(plugins.RULES)
    name = one_of("propagation", name.lower() if isinstance(name, str) else name, rules)
    cls: type[SlotRule] = plugins.load(rules[name])
    return cls


@functools.cache
def _compiled(constants: Any, judge: Callable[..., None]) -> int:
    constants_at = accessor(constants)

    def judge_slot(medium: int, packed: int, _c: int, _d: int, _e: int) -> int:
        judge(_medium_at(medium), constants_at(packed))
        return 0

    return pointer_to(judge_slot)


@functools.cache
def _compiled_hearing(constants: Any, hear: Callable[..., None]) -> int:
    constants_at = accessor(constants)

    def hear_slot(address: int, packed: int, radio: int, out: int, _e: int) -> int:
        medium = _medium_at(address)
        hear(medium, constants_at(packed), radio, words_at(out, medium.K).view(np.float64))
        return 0

    return pointer_to(hear_slot)
