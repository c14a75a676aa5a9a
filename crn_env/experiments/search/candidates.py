"""A search among noisy scores: screen many jammers, vary the best, and race the finalists."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

Scale = Callable[[float, int], float]
"""A parameter's value, from a position between 0 and 1 and the slots in a run."""


def _slots(position: float, slots: int) -> int:
    return round(float(slots**position))


def _discount(position: float, slots: int) -> float:
    """From a memory of one slot to one of the whole run."""
    return 1 - float(f"{slots**-position:.2g}") if position < 1 else 1.0


def _exploration(position: float, _slots: int) -> float:
    return float(f"{10 ** (4 * position - 4):.2g}")


def _window(position: float, _slots: int) -> int:
    return round(float(20 * 100**position))


def _depth(position: float, _slots: int) -> int:
    return round(4 * position)


_SCALES: dict[str, dict[str, Scale]] = {
    "listener": {"discount": _discount, "depth": _depth},
    "bandit": {"discount": _discount, "exploration": _exploration},
    "predictor": {"discount": _discount, "exploration": _exploration, "window": _window},
    "follower": {"patience": _slots},
    "sweep": {"dwell": _slots},
    "coordinated": {"T_C": _slots},
    "uncoordinated": {"T_C": _slots},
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


def single_tactics(sources: Sequence[str | int]) -> Iterator[Tactic]:
    """Each jammer with its defaults, and some along their main parameters."""
    yield from map(Tactic, sources)
    for name, grid in _GRIDS.items():
        for positions in itertools.product(*grid.values()):
            yield Tactic(name, tuple(zip(grid, map(float, positions), strict=True)))


def ambushes(harmful: Sequence[Tactic], slots: int) -> Iterator[Switch]:
    """Each lure, followed by the two kinds of jammer that did most harm alone."""
    best = harmful[0]
    other = next((tactic for tactic in harmful if tactic.source != best.source), best)
    for lure in map(Tactic, _LURES):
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


Play = Callable[[Candidate, range], list[float]]
"""The SUs' throughput in these runs, or nothing if that jammer cannot play the scenario."""

LEAST_BUDGET = 150  # the two opening rounds take about 100 runs
_PARENTS = 8
_FINALISTS = (12, 6, 3)
_MOST_SPREAD = 0.1  # of one jammer's runs, over their mean; beyond it, luck would pick the winner
_REMATCH_RUNS = (3, 6, 12, 24, 48)


class Search:
    """Every jammer plays runs 0, 1, 2 and so on of one seed, and so meets the same primary users.

    Attributes:
        scores: for each jammer tried, the SUs' throughput in each of its runs.
    """

    def __init__(self, play: Play, slots: int, seed: int) -> None:
        self._play, self._slots, self._rng = play, slots, np.random.default_rng(seed)
        self._spent = 0
        self.scores: dict[Candidate, list[float]] = {}

    def worst(self, sources: Sequence[str | int], budget: int) -> Candidate:
        """The most harmful jammer found in about `budget` runs. The last third are the race's."""
        self._try(single_tactics(sources))
        tactics = [tactic for tactic in self.ranked(self.scores) if isinstance(tactic, Tactic)]
        self._try(ambushes(tactics, self._slots))

        while self._spent < budget * 2 // 3:
            leaders = self.ranked(self.scores)[:_PARENTS]
            parent = leaders[self._rng.integers(len(leaders))]
            self._add_runs(parent, 1)  # one that leads by luck soon falls back
            self._try([neighbour(parent, tactics, self._slots, self._rng)])

        field = self.ranked(self.scores)
        for size in _FINALISTS:
            for candidate in field[:size]:
                self._add_runs(candidate, budget // (3 * len(_FINALISTS) * size))
            field = self.ranked(field[:size])
        return self._rematch() if self._runs_differ_widely() else field[0]

    def ranked(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        """Those that could play, the most harmful first."""
        played = [candidate for candidate in candidates if self.scores[candidate]]
        return sorted(played, key=lambda each: sum(self.scores[each]) / len(self.scores[each]))

    def _runs_differ_widely(self) -> bool:
        repeated = [np.array(runs) for runs in self.scores.values() if len(runs) > 1]
        variance = np.average(
            [runs.var(ddof=1) for runs in repeated], weights=[runs.size - 1 for runs in repeated]
        )
        return bool(variance**0.5 > _MOST_SPREAD * np.concatenate(repeated).mean())

    def _rematch(self) -> Candidate:
        """Every jammer again, compared on the very same runs. A third survive each round."""
        field = self.ranked(self.scores)
        for runs in _REMATCH_RUNS:
            for candidate in field:
                if (lacking := runs - len(self.scores[candidate])) > 0:
                    self._add_runs(candidate, lacking)
            totals = {candidate: sum(self.scores[candidate][:runs]) for candidate in field}
            field = sorted(field, key=totals.__getitem__)[: -(-len(field) // 3)]
        return field[0]

    def _try(self, candidates: Iterable[Candidate]) -> None:
        for candidate in candidates:
            if candidate not in self.scores:
                self._add_runs(candidate, 1)

    def _add_runs(self, candidate: Candidate, count: int) -> None:
        scores = self.scores.setdefault(candidate, [])
        scores += self._play(candidate, range(len(scores), len(scores) + count))
        self._spent += count
