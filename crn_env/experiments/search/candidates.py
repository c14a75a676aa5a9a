"""The jammers that the search tries, and the ranges of their parameters."""

import dataclasses
import functools
import itertools
import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np

Scale = Callable[[float, int], float]
"""A parameter's value, from a position between 0 and 1 and the slots in a run."""


def _rounded(value: float) -> float:
    """Two digits keep the command that replays a match short."""
    return float(f"{value:.2g}")


def _slots(position: float, slots: int) -> int:
    return round(float(slots**position))


def _discount(position: float, slots: int) -> float:
    """From a memory of one slot to one of the whole run."""
    return 1 - _rounded(slots**-position) if position < 1 else 1.0


def _window(position: float, _slots: int) -> int:
    return round(float(20 * 100**position))


def _depth(position: float, _slots: int) -> int:
    return round(4 * position)


def _geometric(least: float, most: float) -> Scale:
    return lambda position, _slots: _rounded(least * (most / least) ** position)


def _linear(most: float, start: float = 0.0) -> Scale:
    """It stays at 0 up to the position `start`, so that a feature can be off."""
    return lambda position, _slots: _rounded(most * max(position - start, 0) / (1 - start))


def _signed(fine: float, most: float) -> Scale:
    """0 in the middle, in steps of about `fine` near there, and geometric beyond."""
    reach = math.asinh(most / fine)
    return lambda position, _slots: _rounded(fine * math.sinh(reach * (2 * position - 1)))


def _tilt(position: float, _slots: int) -> float:
    return round(1 + (2 * position - 1) ** 3, 2)


TUNABLE = "tunable"
# Each weight's scale, and its position in a jammer that is just a listener.
_WEIGHTS: dict[str, tuple[Scale, float]] = {
    "memory": (_slots, 0.5),
    "tilt": (_tilt, 0.5),
    "foresight": (_linear(1, start=0.5), 0.4),
    "recent": (_signed(0.02, 3), 0.5),
    "overall": (_signed(0.2, 30), 0.5),
    "jammed": (_signed(0.02, 3), 0.5),
    "response": (_linear(2, start=0.5), 0.4),
    "sequence": (_linear(2, start=0.5), 0.3),
    "cycle": (_linear(2, start=0.5), 0.3),
    "doubt": (_geometric(1, 1000), 0.6),
    "alarm": (_signed(0.02, 30), 0.5),
    "hit": (_linear(1), 0.5),
    "hold": (_geometric(2, 2000), 0.5),
    "growth": (_linear(1), 0.5),
    "guarded": (_linear(3), 0.35),
    "skipped": (_linear(3, start=0.5), 0.3),
    "guard": (_signed(0.05, 30), 0.5),
    "guard_alarm": (_signed(0.1, 100), 0.5),
    "guard_repute": (_signed(0.1, 100), 0.5),
    "streak": (_signed(0.05, 30), 0.5),
}
_STEERING = {"memory": 0.8, "guard_alarm": 0.89, "hit": 0.6, "growth": 0.6}
_SPECIALISTS: list[dict[str, float]] = [
    {"foresight": 1, "memory": 0.6},
    {"foresight": 1, "memory": 0.7, "response": 0.75},
    {"foresight": 1, "memory": 0.8, "sequence": 0.75, "doubt": 0.2},
    {"foresight": 1, "memory": 0.8, "cycle": 0.75, "doubt": 0.1},
    # Steering works only in a narrow valley, whose place along these two depends on the scenario.
    *(
        _STEERING | {"guarded": guarded, "hold": hold}
        for guarded, hold in itertools.product((1 / 4, 1 / 3, 1 / 2), (0.44, 0.56))
    ),
]
_SCALES: dict[str, dict[str, Scale]] = {
    "listener": {"discount": _discount, "depth": _depth},
    "bandit": {"discount": _discount, "exploration": _geometric(1e-4, 1)},
    "predictor": {"discount": _discount, "exploration": _geometric(1e-4, 1), "window": _window},
    "follower": {"patience": _slots},
    "sweep": {"dwell": _slots},
    "coordinated": {"T_C": _slots},
    "uncoordinated": {"T_C": _slots},
    "forecaster": {"discount": _discount},
    "fence": {"hit": _geometric(0.3, 3000), "hold": _geometric(2, 50), "growth": _linear(1)},
    TUNABLE: {name: scale for name, (scale, _) in _WEIGHTS.items()},
}
# The positions that the opening round tries, in every combination.
_GRIDS = {
    "listener": {"depth": np.linspace(0, 0.5, 2), "discount": np.linspace(0, 1, 8)},
    "bandit": {"discount": np.linspace(0, 1, 5)},
    "sweep": {"dwell": np.linspace(0, 1, 4)},
}
# Jammers that do not adapt, so that SUs which learn will come to count on them.
_LURES = ("static", "informed", "uniform")
_SWITCHES = (0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7)  # as shares of the run
_PERIODS = (0.003, 0.01, 0.03, 0.1, 0.2)
_SHORTEST_TURN = 10  # a tactic starts afresh at each turn, and in less it learns nothing


@dataclasses.dataclass(frozen=True)
class Tactic:
    """One jammer. A parameter without a position on its scale keeps its default.

    `source` is a name, or the number of one of the user's own jammers.
    """

    source: str | int
    positions: tuple[tuple[str, float], ...] = ()

    @property
    def scales(self) -> dict[str, Scale]:
        """The parameters that the search may change."""
        return _SCALES.get(str(self.source), {})

    def specification(self, own: Sequence[dict[str, Any]], slots: int) -> dict[str, Any]:
        """Its name and parameters, in runs of so many slots. `own` lists the user's jammers."""
        if isinstance(self.source, int):
            return own[self.source]
        values = {name: round(self.scales[name](at, slots), 15) for name, at in self.positions}
        return {"name": self.source, **values}

    def nudged(self, rng: np.random.Generator) -> "Tactic":
        """The same jammer with one parameter changed, if it has any."""
        if not self.scales:
            return self
        name, positions = str(rng.choice(list(self.scales))), dict(self.positions)
        moved = rng.normal(positions[name], 0.12) if name in positions else rng.random()
        positions[name] = float(np.clip(moved, 0, 1))
        return Tactic(self.source, tuple(sorted(positions.items())))


@dataclasses.dataclass(frozen=True)
class Switch:
    """Two tactics in turn: the arguments of the `alternating` policy."""

    first: Tactic
    second: Tactic
    at: int
    repeat: bool = False

    def specification(self, own: Sequence[dict[str, Any]], slots: int) -> dict[str, Any]:
        """As for a `Tactic`."""
        return {
            "name": "alternating",
            "first": self.first.specification(own, slots),
            "second": self.second.specification(own, slots),
            "at": self.at,
            "repeat": self.repeat,
        }


Candidate = Tactic | Switch


def tunable(positions: Mapping[str, float]) -> Tactic:
    """The general jammer. A weight that is not given stands where a listener's does."""
    weights = {name: float(positions.get(name, usual)) for name, (_, usual) in _WEIGHTS.items()}
    return Tactic(TUNABLE, tuple(weights.items()))


@functools.cache
def stored_winners() -> tuple[Tactic, ...]:
    """Specialists in each kind of attack, and the weights that benchmarks/winners.py found."""
    text = (resources.files(__package__) / "winners.json").read_text(encoding="utf-8")
    return tuple(map(tunable, (*_SPECIALISTS, *json.loads(text).values())))


def single_tactics(installed: Collection[str]) -> Iterator[Tactic]:
    """Each jammer with its defaults, and some along their main parameters.

    A short search does not get to the end, so every kind comes before any second of a kind.
    """
    if "listener" in installed:
        yield Tactic("listener")
    yield from map(Tactic, installed)
    if TUNABLE in installed:
        yield from stored_winners()
    for name, grid in _GRIDS.items():
        for positions in itertools.product(*grid.values()) if name in installed else ():
            yield Tactic(name, tuple(zip(grid, map(float, positions), strict=True)))


def ambushes(harmful: Sequence[Tactic], installed: Collection[str], slots: int) -> Iterator[Switch]:
    """Each lure, followed by the two kinds of jammer that did most harm alone."""
    best = harmful[0]
    other = next((tactic for tactic in harmful if tactic.source != best.source), best)
    for lure in (Tactic(name) for name in _LURES if name in installed):
        for share in _SWITCHES:
            yield Switch(lure, best, _turn(share * slots, slots))
        for share in _SWITCHES[1::2]:
            yield Switch(lure, other, _turn(share * slots, slots))
        for share in _PERIODS:
            yield Switch(lure, best, _turn(share * slots, slots), repeat=True)


def neighbour(
    parent: Candidate, tactics: Sequence[Tactic], slots: int, rng: np.random.Generator
) -> Candidate:
    """A random change to `parent`, which may bring in one of `tactics`."""
    other, choice = tactics[int(rng.integers(len(tactics)))], rng.random()
    if isinstance(parent, Tactic):
        if parent.scales and choice < 0.5:
            return parent.nudged(rng)
        at = _turn(slots ** rng.uniform(0.4, 1), slots)
        return Switch(other, parent, at, repeat=choice > 0.8)
    changes: list[tuple[float, dict[str, Any]]] = [
        (0.4, {"at": _turn(parent.at * rng.lognormal(0, 0.3), slots)}),
        (0.65, {"second": parent.second.nudged(rng)}),
        (0.75, {"first": parent.first.nudged(rng)}),
        (0.85, {"first": other}),
        (0.9, {"second": other}),
        (0.95, {"first": parent.second, "second": parent.first}),
        (1, {"repeat": not parent.repeat}),
    ]
    return dataclasses.replace(parent, **next(what for upto, what in changes if choice < upto))


def _turn(length: float, slots: int) -> int:
    return max(_SHORTEST_TURN, min(round(length), slots))
