"""What `evaluate` returns."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from crn_env.game.premises import implied_by_names
from crn_env.policy.base import Diagnostics
from crn_env.support.arrays import FloatArray, IntArray

SHARED_FIELDS = (
    *("scenario", "su", "jammer", "seed", "checkpoints"),
    *("known_answer", "declared", "known_reward"),
)
"""The fields that all runs have in common. Every other holds arrays with one row a run."""


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `evaluate` measured. From `runs` on, each array has one row for each run.

    Attributes:
        scenario: the scenario's arguments.
        su: the SU policy's `name`, `parameters`, `told`, `uses` and `phase_ends`.
        jammer: the same for the jammers' policy.
        seed: the seed of all runs.
        checkpoints: the slot counts at which the curves are sampled; at most 301.
        runs: each run's number under the seed.
        slots: slots played: `max_cycles`, unless a live run was cut short.
        successes: the transmissions that got through, of all SUs together.
        regret: the paper's optimum `R_op` for each slot, or else the `known_answer`, less the
            successes. It can be negative.
        tail_throughput: successes per slot over the last sixth of the run.
        fairness: Jain's index of the SUs' successes (per slot present).
        collisions: SU transmissions that failed with no jammer involved.
        jammed: SU transmissions that met a jammer.
        interference: SU transmissions on a busy channel, after a miss. These also count above.
        lost_slots: slots that a live radio could not deliver.
        su_successes: the successes of each SU, as (runs, N).
        curves: running totals of `successes`, `regret`, `collisions` and `jammed`, each
            (runs, checkpoints); NaN after the end of a run that was cut short.
        diagnostics: what the SU policy reports itself, such as `N_hat` and `agreed`. One that only
            some runs have is NaN in the others.
        jammer_diagnostics: the same for the jammers' policy.
        returns: the sum of an SU's rewards, on average over the SUs.
        parts: if the SUs are a `MixedTeam`, the successes of each part.
        jammer_parts: if the jammers are, the successes that each part alone prevented.
        drawn_p: (runs, K), each run's busy probabilities, if they are drawn afresh; else None.
        known_answer: the most successes a slot that the problem allows, if that is known. Where
            jammers can choose, it is what the SUs make when both sides play at their best.
        declared: what the backend and the jammer declare, such as "independent slots". Tables and
            plots show a yardstick only if all that it assumes is declared.
        known_reward: the known answer in an SU's reward a slot, if the reward has costs.
    """

    scenario: dict[str, Any]
    su: dict[str, Any]
    jammer: dict[str, Any]
    seed: int
    checkpoints: IntArray
    runs: IntArray
    slots: IntArray
    successes: IntArray
    regret: FloatArray
    tail_throughput: FloatArray
    fairness: FloatArray
    collisions: IntArray
    jammed: IntArray
    interference: IntArray
    lost_slots: IntArray
    su_successes: IntArray
    curves: dict[str, FloatArray]
    diagnostics: Diagnostics
    jammer_diagnostics: Diagnostics
    returns: FloatArray | None = None
    parts: dict[str, IntArray] = dataclasses.field(default_factory=dict)
    jammer_parts: dict[str, IntArray] = dataclasses.field(default_factory=dict)
    drawn_p: FloatArray | None = None
    known_answer: float | None = None
    declared: list[str] | None = None
    known_reward: float | None = None

    def __post_init__(self) -> None:
        if self.declared is None:
            implied = implied_by_names(self.scenario, self.jammer["name"])
            object.__setattr__(self, "declared", implied)
        if self.returns is None:  # the two named rewards add up to measures that are there already
            total = -self.regret if self.scenario["reward"] == "regret" else self.successes
            object.__setattr__(self, "returns", total / self.scenario["N"])

    @property
    def reward_regret(self) -> FloatArray:
        """For each run, the `known_reward` for each slot less the `returns`, or else NaN."""
        known = np.nan if self.known_reward is None else self.known_reward
        return np.asarray(known * self.slots - np.asarray(self.returns))

    @classmethod
    def concatenate(cls, parts: Sequence["Result"]) -> "Result":
        """Join results of different runs of the same match."""
        runs = [part.runs.size for part in parts]
        joined = {
            field.name: _stacked([getattr(part, field.name) for part in parts], runs)
            for field in dataclasses.fields(cls)
            if field.name not in SHARED_FIELDS
        }
        return dataclasses.replace(parts[0], **joined)

    def __repr__(self) -> str:
        from crn_env.reporting.labels import cut_if_combined  # which imports this module

        su, jammer = (cut_if_combined(side["name"]) for side in (self.su, self.jammer))
        return (
            f"<Result of {su} against {jammer}, {self.runs.size} runs: "
            f"successes {self.successes.mean():.0f}, regret {self.regret.mean():.0f}, "
            f"tail {self.tail_throughput.mean():.3f}, fairness {self.fairness.mean():.3f}>"
        )

    def _repr_html_(self) -> str:
        from crn_env.reporting.match_table import as_html  # only a notebook asks for it

        return as_html(self)


def _stacked(parts: list[Any], runs: list[int]) -> Any:
    """One field of several results, each of so many `runs`. What a part lacks is NaN."""
    if parts[0] is None:
        return None
    if not isinstance(parts[0], dict):
        return np.concatenate(parts)
    shapes = {name: values.shape[1:] for part in parts for name, values in part.items()}
    return {
        name: np.concatenate(
            [
                part[name] if name in part else np.full((count, *shape), np.nan)
                for part, count in zip(parts, runs, strict=True)
            ]
        )
        for name, shape in shapes.items()
    }
