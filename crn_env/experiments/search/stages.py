"""A search among noisy scores: screen many jammers, improve the best, and race the finalists."""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from crn_env.experiments.search.allowance import Allowance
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

Kind = TypeVar("Kind", bound=Candidate)
Play = Callable[[Sequence[tuple[Candidate, range]]], list[list[float]]]
"""The SUs' throughput in these runs of each jammer, or nothing if it cannot play the scenario."""

_SEARCHING = 0.75  # of the allowance. The rest goes to the race
_AT_ONCE = 64  # jammers between looks at the clock
_PARENTS, _VARIED = 8, 5  # how many leaders are varied, and how many of them in each round
_FINALISTS = (12, 6, 3)
_MOST_SPREAD = 0.1  # of one jammer's runs, over their mean; beyond it, luck would pick the winner
_REMATCH_RUNS = (3, 6, 12, 24, 48)
_AGREEMENT, _FALL = 0.02, 0.01  # shares of the throughput


class Trust(NamedTuple):
    """The evidence on whether the search is done. `Exploit` explains each part."""

    restarts: dict[str, float]
    agreeing: tuple[str, ...] = ()
    still_falling: bool | None = None


class Search:
    """Every jammer plays runs 0, 1, 2 and so on of one seed, and so meets the same primary users.

    Attributes:
        scores: for each jammer in the contest, the SUs' throughput in each of its runs.
    """

    def __init__(self, play: Play, slots: int, seed: int, allowance: Allowance) -> None:
        self._play, self._slots, self._rng = play, slots, np.random.default_rng(seed)
        self._allowance = allowance
        self._restarts: dict[str, Restart] = {}
        self._early: list[Candidate] = []  # those known before the last third of the tuning
        self.scores: dict[Candidate, list[float]] = {}
        self.trust = Trust({})

    def worst(self, installed: Collection[str], own: int = 0) -> Candidate:
        """The most harmful jammer found. `own` counts the user's jammers, which all get a run."""
        self._bring_to(1, map(Tactic, range(own)))
        self._screen(single_tactics(installed))
        tactics = [tactic for tactic in self.ranked(self.scores) if isinstance(tactic, Tactic)]
        self._screen(ambushes(tactics, installed, self._slots))
        if self.ranked(stored_winners()) and self._allowance.until(_SEARCHING) >= 10 * GENERATION:
            self._restarts = self._starts()
        self._improve(tactics)
        winner = self._race()
        if self._runs_differ_widely():
            winner = self._rematch() or winner
        return self._audit(winner) if self._restarts else winner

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

    def _screen(self, candidates: Iterable[Candidate]) -> None:
        waiting = iter(candidates)
        while batch := list(
            itertools.islice(waiting, min(self._allowance.until(_SEARCHING), _AT_ONCE))
        ):
            self._bring_to(1, batch)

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

    def _audit(self, winner: Candidate) -> Candidate:
        """Compare the winner, on the same runs, with each restart's best and the early best."""
        best = {name: self.ranked(each.hopefuls())[0] for name, each in self._restarts.items()}
        self._bring_to(4, leaders := self.ranked(self._early)[:4])
        early = self.ranked(leaders)[0]
        compared = [winner, early, *best.values()]
        runs = max(self._allowance.total // 100, 4)
        self._bring_to(runs, compared)
        winner = self.ranked(compared)[0]
        scores = {each: np.array(self.scores[each][:runs]) for each in compared}

        def is_beaten(other: Candidate, margin: float) -> bool:
            lead = scores[other] - scores[winner]
            noise = 2 * lead.std(ddof=1) / runs**0.5
            return bool(lead.mean() > max(noise, margin * scores[other].mean(), 1e-3))

        self.trust = Trust(
            restarts={name: float(np.mean(self.scores[each])) for name, each in best.items()},
            agreeing=tuple(name for name, each in best.items() if not is_beaten(each, _AGREEMENT)),
            still_falling=is_beaten(early, _FALL),
        )
        return winner

    def _bring_to(self, runs: int, candidates: Iterable[Candidate]) -> None:
        self._add_runs(dict.fromkeys(candidates, runs))

    def _add_runs(
        self, wanted: dict[Candidate, int], samples: Sequence[tuple[Candidate, range]] = ()
    ) -> list[list[float]]:
        """Play each jammer up to its `wanted` runs. The `samples` play too, and get no record."""
        lacking = [(each, range(len(self.scores.get(each, ())), n)) for each, n in wanted.items()]
        lacking = [(each, runs) for each, runs in lacking if runs]
        found = self._play([*lacking, *samples])
        self._allowance.spent += sum(map(len, found))
        for (candidate, _), scores in zip(lacking, found, strict=False):
            self.scores.setdefault(candidate, []).extend(scores)
        return found[len(lacking) :]
