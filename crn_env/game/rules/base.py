"""What a slot rule is: parameters, and one compiled step that the loop calls in every slot."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

from crn_env.compiler import Record, Records, accessor, pointer_to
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
    """

    constants: ClassVar[type[Record]] = Record
    judge: ClassVar[Callable[..., None]]

    @property
    def name(self) -> str:
        return plugins.registered_name(plugins.RULES, type(self))

    @property
    def has_sinr(self) -> bool:
        """Whether `judge` fills `medium.sinr` with finite values."""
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

    def packed(self) -> Records:
        """The parameters, in the form that `judge` reads."""
        return Records(self.constants, ())

    def judges_like(self, rule: type["SlotRule"]) -> bool:
        """Whether it decides slots by that rule's code, as a subclass need not."""
        parts = "judge", "constants", "packed"
        return all(getattr(type(self), part) is getattr(rule, part) for part in parts)

    def code(self) -> int:
        """The address of `judge`, for `call_pointer`."""
        cls: Any = type(self)
        return _compiled(cls.constants, cls.judge)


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
