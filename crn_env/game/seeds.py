"""Where every random stream comes from."""

import enum
import hashlib
import secrets
from typing import NamedTuple

import numpy as np

from crn_env.support.arrays import IntArray
from crn_env.support.checks import whole


class Purpose(enum.IntEnum):
    """The streams of a run. Changing a number would change every seeded result."""

    OCCUPANCY = 0
    SHUFFLE = 1
    SENSING = 2
    SU = 3
    JAMMER = 4
    SU_KEY = 5
    JAMMER_KEY = 6
    BAND = 7
    QUALITY = 8
    FADING = 9
    SU_POOL = 10
    JAMMER_POOL = 11
    SU_SPARE = 12
    JAMMER_SPARE = 13


class Run(NamedTuple):
    """One episode: the user's seed, and the episode's number under that seed."""

    seed: int
    number: int = 0

    def words(self, purpose: Purpose, count: int = 1) -> IntArray:
        """Seeds for `count` compiled streams. The i-th does not depend on `count`."""
        return self._sequence(purpose).generate_state(count, np.uint64).view(np.int64)

    def named_key(self, name: str) -> int:
        """The key of a compiled stream that has a name in place of a `Purpose`. It is quick."""
        digest = hashlib.blake2b(f"{self.seed} {self.number} {name}".encode(), digest_size=8)
        return int.from_bytes(digest.digest(), "little", signed=True)

    def generator(self, purpose: Purpose, index: int = 0) -> np.random.Generator:
        return np.random.default_rng(self._sequence(purpose, index))

    def following(self) -> "Run":
        return Run(self.seed, self.number + 1)

    def _sequence(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(self.number, *map(int, key)))


def checked_seed(seed: object) -> int:
    """The seed given, or a fresh one for None."""
    return secrets.randbits(52) if seed is None else whole("seed", seed, 0, 2**64 - 1)
