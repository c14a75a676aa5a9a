"""A search among noisy scores: screen many jammers, improve the best, and race the finalists."""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from crn_env.evaluation.summary import interval
from crn_env.experiments.search.allowance import Allowance, OutOfTime
from crn_env.experiments.search.candidates import (
    Candidate,
    Tactic,
    ambushes,
    neighbour,
    single_tactics,
    stored_winners,
    tunable,
)
from crn_env.experiments.search.tuning import GENERATION, Restart
from crn_env.support.errors import InputError

Kind = TypeVar("Kind", bound=Candidate)
Play = Callable[[Sequence[tuple[Candidate, range]]], list[list[float]]]
"""The SUs' throughput in these runs of each jammer, or nothing if it cannot play the scenario."""

_SEARCHING = 0.75  # of the allowance. The rest goes to the race
_PARENTS, _VARIED = 8, 5  # how many leaders are varied, and how many of them in each round
_FINALISTS = (12, 6, 3)
_MOST_SPREAD = 0.1  # of one jammer's runs, over their mean; beyond it, luck would pick the winner
_REMATCH_RUNS = (3, 6, 12, 24, 48)
_FRESH = 2**20  # a run's number that no other stage gets to
_LATE_GENERATIONS = 3  # with fewer, a fall could not show
_AGREEMENT, _FALL = 0.02, 0.01  # shares of the throughput
_LEAST_THROUGHPUT = 0.05  # that they are shares of, or next to nothing would differ from nothing


class Trust(NamedTuple):
    """The evidence on whether the search is done. `Exploit` explains each part."""

    restarts: dict[str, float]
    agreeing: tuple[str, ...] = ()
    tolerance: float | None = None
    still_falling: bool | None = None


class Search:
    """Every jammer plays runs 0, 1, 2 and so on of one seed, and so meets the same primary users.

    Attributes:
        scores: for each jammer in the contest, the SUs' throughput in each of its runs.
        skipped: how many of the opening's jammers the allowance had no room for.
    """

    def __init__(self, play: Play, slots: int, seed: int, allowance: Allowance) -> None:
        self._play, self._slots, self._rng = play, slots, np.random.default_rng(seed)
        self._allowance = allowance
        self._restarts: dict[str, Restart] = {}
        self._early: list[Candidate] = []  # those known before the last third of the tuning
        self.scores: dict[Candidate, list[float]] = {}
        self.trust, self.skipped, self._late_generations = Trust({}), 0, 0

    def worst(self, installed: Collection[str], own: int = 0) -> Candidate:
        """The most harmful jammer found. `own` counts the user's jammers, which all get a run."""
        try:
            return self._searched(installed, own)
        except OutOfTime:
            if not (ranked := self.ranked(self.scores)):
                raise InputError(
                    "The time ran out in the first runs. Allow more minutes, or lower max_cycles."
                ) from None
            return ranked[0]

    def _searched(self, installed: Collection[str], own: int) -> Candidate:
        self._screen([*map(Tactic, range(own)), *single_tactics(installed)], at_least=own)
        tactics = [tactic for tactic in self.ranked(self.scores) if isinstance(tactic, Tactic)]
        self._screen(list(ambushes(tactics, installed, self._slots)))
        if self.ranked(stored_winners()) and self._allowance.until(_SEARCHING) >= 10 * GENERATION:
            self._restarts = self._starts()
        self._improve(tactics)
        winner = self._race()
        if self._runs_differ_widely():
            winner = self._rematch() or winner
        if self._restarts:
            self._audit(winner)
        return winner

    def ranked(self, candidates: Iterable[Kind]) -> list[Kind]:
        """Those that have played, the most harmful first."""
        played = [each for each in dict.fromkeys(candidates) if self.scores.get(each)]
        return sorted(played, key=lambda each: sum(self.scores[each]) / len(self.scores[each]))

    def tried(self, winner: Candidate) -> list[tuple[Candidate, list[float]]]:
        """Every jammer with its scores, the winner first and the others by their harm."""
        samples = (each.samples.items() for each in self._restarts.values())
        scores = {each: [score] for each, score in itertools.chain(*samples)} | self.scores
        played = [(each, runs) for each, runs in scores.items() if runs]
        return sorted(played, key=lambda pair: (pair[0] != winner, np.mean(pair[1])))

    def _screen(self, candidates: Sequence[Candidate], at_least: int = 0) -> None:
        waiting = [each for each in dict.fromkeys(candidates) if each not in self.scores]
        self.skipped += len(waiting)
        while size := min(self._allowance.until(_SEARCHING), self._allowance.at_once) or at_least:
            batch, waiting, at_least = waiting[:size], waiting[size:], max(at_least - size, 0)
            if not batch:
                break
            self._bring_to(1, batch)
            self.skipped -= len(batch)

    def _starts(self) -> dict[str, Restart]:
        stored = self.ranked(stored_winners())[:4]
        self._bring_to(3, stored)
        anywhere = tunable({name: self._rng.random() for name, _ in tunable({}).positions})
        return {
            "a listener": Restart(tunable({}), 0.15, self._rng),
            "a stored winner": Restart(self.ranked(stored)[0], 0.1, self._rng),
            "random weights": Restart(anywhere, 0.25, self._rng),
        }

    def _improve(self, tactics: Sequence[Tactic]) -> None:
        """In each round, every restart plays a generation, and some leading jammers are varied."""
        restarts, began = list(self._restarts.values()), self._allowance.spent
        for generation in itertools.count():
            left = self._allowance.until(_SEARCHING)
            if not self._early and self._allowance.spent - began >= 2 * left:
                self._bring_to(2, (each for restart in restarts for each in restart.hopefuls()))
                self._early = list(self.scores)
            if left < GENERATION * len(restarts) + 2 * _VARIED:
                break
            self._late_generations += bool(self._early)
            leaders = self.ranked(self.scores)[:_PARENTS]
            parents = [leaders[each] for each in self._rng.permutation(len(leaders))[:_VARIED]]
            children = [neighbour(each, tactics, self._slots, self._rng) for each in parents]
            # A leader plays again, so one that leads by luck soon falls back.
            wanted = dict.fromkeys(children, 1) | {p: len(self.scores[p]) + 1 for p in parents}
            # Each generation has a run of its own, so that no weights are fitted to one run's luck.
            run = range(generation, generation + 1)
            samples = [(each, run) for restart in restarts for each in restart.ask()]
            found = iter(self._add_runs(wanted, samples))
            for restart in restarts:
                restart.tell([score for (score,) in itertools.islice(found, GENERATION)])
        self._bring_to(2, (each for restart in restarts for each in restart.hopefuls()))

    def _race(self) -> Candidate:
        field = self.ranked(self.scores)
        for done, size in enumerate(_FINALISTS):
            # The audit takes about as many runs as a round.
            runs = self._allowance.until(1) // (len(_FINALISTS) - done + bool(self._restarts))
            field = field[:size]
            self._add_runs({each: len(self.scores[each]) + runs // len(field) for each in field})
            field = self.ranked(field)
        return field[0]

    def _runs_differ_widely(self) -> bool:
        if not (repeated := [np.array(runs) for runs in self.scores.values() if len(runs) > 1]):
            return False
        variance = np.average(
            [runs.var(ddof=1) for runs in repeated], weights=[runs.size - 1 for runs in repeated]
        )
        return bool(variance**0.5 > _MOST_SPREAD * np.concatenate(repeated).mean())

    def _rematch(self) -> Candidate | None:
        """Every jammer again, compared on the very same runs. A third survive each round."""
        field = self.ranked(self.scores)
        if self._allowance.room < (cost := 5 * len(field)):
            return None
        self._allowance.say(f"The runs differ widely, so a rematch adds about {cost:,}.", cost)
        for runs in _REMATCH_RUNS:
            self._bring_to(runs, field)
            totals = {candidate: sum(self.scores[candidate][:runs]) for candidate in field}
            field = sorted(field, key=totals.__getitem__)[: -(-len(field) // 3)]
        return field[0]

    def _audit(self, winner: Candidate) -> None:
        """Compare the winner with each restart's best, and with the best that was known earlier.

        The runs are fresh, since those that picked the winner would favour it.
        """
        best = {name: self.ranked(each.hopefuls())[0] for name, each in self._restarts.items()}
        self._bring_to(4, leaders := self.ranked(self._early or [winner])[:4])
        early = self.ranked(leaders)[0]
        compared = list(dict.fromkeys([winner, early, *best.values()]))
        runs = range(_FRESH, _FRESH + max(self._allowance.until(1) // len(compared), 4))
        played = self._add_runs({}, [(each, runs) for each in compared])
        scores = dict(zip(compared, map(np.array, played), strict=True))

        def shortfall(other: Candidate) -> tuple[float, float]:
            """How much less harm it does, and the margin of that, as shares of the throughput."""
            gaps = (scores[other] - scores[winner]) / max(scores[other].mean(), _LEAST_THROUGHPUT)
            return float(gaps.mean()), float(interval(gaps).margin)

        gaps = {name: shortfall(each) for name, each in best.items()}
        close = {
            name: noise for name, (gap, noise) in gaps.items() if gap <= max(noise, _AGREEMENT)
        }
        fall, noise = shortfall(early)
        could_tell = self._late_generations >= _LATE_GENERATIONS
        self.trust = Trust(
            restarts={name: float(scores[each].mean()) for name, each in best.items()},
            agreeing=tuple(close),
            tolerance=max([_AGREEMENT, *close.values()]),
            still_falling=fall > max(noise, _FALL) or (False if could_tell else None),
        )

    def _bring_to(self, runs: int, candidates: Iterable[Candidate]) -> None:
        self._add_runs(dict.fromkeys(candidates, runs))

    def _add_runs(
        self, wanted: dict[Candidate, int], samples: Sequence[tuple[Candidate, range]] = ()
    ) -> list[list[float]]:
        """Play each jammer up to its `wanted` runs. The `samples` play too, and get no record."""
        lacking = [(each, range(len(self.scores.get(each, ())), n)) for each, n in wanted.items()]
        lacking = [(each, runs) for each, runs in lacking if runs]
        found = self._play([*lacking, *samples])
        self._allowance.spend(sum(map(len, found)))
        for (candidate, _), scores in zip(lacking, found, strict=False):
            self.scores.setdefault(candidate, []).extend(scores)
        return found[len(lacking) :]
