"""Tuning the general jammer's weights, by the evolution strategy CMA-ES."""

from collections.abc import Sequence

import numpy as np

from crn_env.experiments.search.candidates import Tactic, tunable
from crn_env.support.arrays import FloatArray

GENERATION = 10


class Restart:
    """One tuning. It shares nothing with the others, so their agreement is evidence.

    It learns a step size for each weight and no correlations, which a few dozen generations could
    not tell anyway.

    Attributes:
        samples: every jammer that it has tried, with the SUs' throughput in its one run.
    """

    def __init__(self, start: Tactic, step: float, rng: np.random.Generator) -> None:
        from cmaes import SepCMA  # slow to import

        self._names, mean = zip(*start.positions, strict=True)
        self._optimiser = SepCMA(
            mean=np.array(mean),
            sigma=step,
            bounds=np.tile([0.0, 1.0], (len(mean), 1)),
            n_max_resampling=1,
            seed=int(rng.integers(2**32)),
            population_size=GENERATION,
        )
        self._asked: list[FloatArray] = []
        self.centre = start
        self.samples: dict[Tactic, float] = {}

    def ask(self) -> list[Tactic]:
        """The next generation."""
        self._asked = [self._optimiser.ask() for _ in range(GENERATION)]
        return list(map(self._tactic, self._asked))

    def tell(self, scores: Sequence[float]) -> None:
        """Move toward those of the generation that left the SUs least."""
        self._optimiser.tell(list(zip(self._asked, scores, strict=True)))
        self.samples.update(zip(map(self._tactic, self._asked), scores, strict=True))
        self.centre = self._tactic(self._optimiser.mean)

    def hopefuls(self) -> list[Tactic]:
        """Its centre, which averages luck out, and the samples that did best."""
        return [self.centre, *sorted(self.samples, key=self.samples.__getitem__)[:2]]

    def _tactic(self, point: FloatArray) -> Tactic:
        return tunable(dict(zip(self._names, np.clip(point, 0, 1).tolist(), strict=True)))
