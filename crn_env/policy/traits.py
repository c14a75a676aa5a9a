"""The one record of what a policy is told, needs and uses."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from crn_env.game.inputs import INPUTS, inputs_among
from crn_env.game.scenario import Side
from crn_env.support.declarations import declares


@dataclasses.dataclass(frozen=True, kw_only=True)
class Traits:
    """A class declares each of these, but for `inputs`, as a class attribute of the same name.

    Attributes:
        side: the side that it plays, or None for either.
        told: what it is told that its radio could not know. Reports show this.
        inputs: those of `INPUTS` that it is given in each slot.
        uses: what it uses, while it plays, beyond its own outcome. Reports show this.
        feedback: the feedback that it needs, and all that it gets. None takes the scenario's.
        needs_silence: it may choose to stay silent.
        allows_crowding: as the SUs, it can play with N above K.
        one_receiver: its radios share their state, and only the first is given the inputs.
        opponent: for an SU, the jammer that it meets when none is named.
        coordinated: for a jammer, which `R_op` applies against it. None takes the scenario's.
        predictable: for a jammer, its next move follows from its last. A plain class lists any
            parameters that undo this in `unpredictable_with`.
        block_movement: for a jammer that never moves or moves as one block, `(step, dwell)`. It
            moves up by `step` channels, or by its own width if that is None, every `dwell` slots.
    """

    side: Side | None = None
    told: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    feedback: str | None = "sensing"
    needs_silence: bool = False
    allows_crowding: bool = False
    one_receiver: bool = False
    opponent: str = "coordinated"
    coordinated: bool | None = None
    predictable: bool = False
    block_movement: tuple[Any, ...] = ()

    def changed(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def declaring(self, cls: type, values: Mapping[str, Any]) -> Self:
        """With some traits as a class, or an instance of it, has set them."""
        return self.changed(
            **{
                name: tuple(value) if DECLARED[name] is tuple else value
                for name, value in values.items()
                if name not in _NOT_INHERITED or declares(cls, name)
            }
        )

    def as_declared_by(self, cls: type) -> Self:
        """An attribute of another type is left out: the class means something else by its name."""
        found = {name: getattr(cls, name) for name in DECLARED if hasattr(cls, name)}
        return self.declaring(cls, {n: v for n, v in found.items() if isinstance(v, DECLARED[n])})

    def naming(self, names: Sequence[str], *uses: str) -> Self:
        """With all that follows from the `names` of its arguments or features, and from `uses`."""
        inputs = inputs_among(names)
        shown = [INPUTS[name].shown_as for name in inputs]
        shown += ["full feedback"] * (self.feedback == "full")
        shown += [*uses, *["clock"] * ("clock" in names)]
        return self.changed(inputs=inputs, uses=_union([shown, self.uses]))

    def including(self, others: Sequence["Traits"]) -> Self:
        """It is also told, given and uses whatever the policies within it are and do."""
        everyone: list[Traits] = [self, *others]
        return self.changed(
            told=_union(each.told for each in everyone),
            inputs=inputs_among(_union(each.inputs for each in everyone)),
            uses=_union(each.uses for each in everyone),
        )


DECLARED: dict[str, Any] = {
    "side": str,
    "told": tuple,
    "uses": tuple,
    "feedback": str | None,
    "needs_silence": bool,
    "allows_crowding": bool,
    "one_receiver": bool,
    "opponent": str,
    "coordinated": bool,
    "predictable": bool,
    "block_movement": tuple,
}
# These are promises about its methods, which a subclass with methods of its own may not keep.
_NOT_INHERITED = ("one_receiver", "predictable", "block_movement")


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple({name: None for group in groups for name in group})
