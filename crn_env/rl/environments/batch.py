"""Many games of one task, stepped together in compiled code."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crn_env.compiler import FloatArray, IntArray
from crn_env.engine.episodes import Episodes
from crn_env.engine.observations import Observations
from crn_env.game.seeds import Run, checked_seed
from crn_env.rl.environments.task import Task
from crn_env.support import checks
from crn_env.support.errors import EpisodeError, InputError

MAX_GAMES = 4096  # each holds a block of occupancy


class Batch:
    """The games start and end together. Arrays are (games, learners, ...)."""

    def __init__(self, task: Task, games: int) -> None:
        self.task = task
        self.games = checks.whole("The number of games", games, 1, MAX_GAMES)
        if self.games > 1 and task.scenario.occupancy.live:
            raise InputError("A live radio serves one game at a time. Use a batch of one.")
        self.running = False
        self.successes = self.regret = np.zeros(self.games)
        self._carried = 0.0
        self._episodes: Episodes | None = None

    @property
    def all_successes(self) -> float:
        """The SUs' successes in all games and episodes so far, warm starts left out."""
        return self._carried + float(self.successes.sum())

    def reset(self, seed: int | Sequence[int | None] | None = None) -> Observations:
        """Start game i on `seed + i` or `seed[i]`. With no seed, each plays its next run."""
        runs, task = self._next_runs(seed), self.task
        self.close()
        self._episodes = episodes = Episodes(task.scenario, runs)
        self._teams = task.start(episodes)
        self._observer, observations = task.first_look(episodes)
        so_far = self.all_successes
        self.successes, self.regret = episodes.scores()[:, -2:].T
        self._carried = so_far - float(self.successes.sum())
        self.running = True
        return observations

    def step(self, actions: Any) -> tuple[Observations, FloatArray]:
        """Play a slot, and return observations and rewards. After the last, `running` is false."""
        episodes, own = self._episodes, self.task.columns
        if episodes is None or not self.running:
            raise EpisodeError("No episode is running. Call reset() before step().")
        self._place(actions, episodes.actions[:, own])
        episodes.advance(1, self._teams)
        scores = episodes.scores()
        self.successes, self.regret = scores[:, -2], scores[:, -1]
        if episodes.slot >= self.task.scenario.max_cycles:
            self.close()
        return self._observer.look_at(episodes, self.task.learners), scores[:, own]

    def close(self) -> None:
        self.running = False
        if self._episodes:
            self._episodes.close()

    def _next_runs(self, seed: Any) -> list[Run]:
        if seed is None or np.ndim(seed) == 0:
            first = None if seed is None else checked_seed(seed)
            seeds = [None if first is None else first + game for game in range(self.games)]
        elif len(seeds := list(seed)) != self.games:
            raise InputError(f"Give one seed, or one for each of the {self.games} games.")
        last = self._episodes.runs if self._episodes else None
        return [
            last[game].following() if given is None and last else Run(checked_seed(given))
            for game, given in enumerate(seeds)
        ]

    def _place(self, actions: Any, place: IntArray) -> None:
        try:
            chosen = np.asarray(actions)
        except ValueError:
            chosen = np.asarray(actions, dtype=object)
        games, learners = self.games, self.task.learners
        shapes = (games, len(learners)), (games * len(learners),)
        if chosen.shape not in shapes or chosen.dtype.kind not in "iu":
            raise InputError(
                f"step() needs {len(learners)} integer actions for each of {games} games, "
                f"not a {chosen.dtype} array of shape {chosen.shape}."
            )
        space = self.task.scenario.action_space
        place[...] = space.all_checked("An action", chosen).reshape(games, -1)
