"""The kinds of case that a claim consists of, and what the data says about each."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import format_interval, interval, learning_by_run, result_yardsticks
from crn_env.reporting.labels import match_labels

SUPPORTED, UNCLEAR, CONTRADICTED = "supported", "unclear", "contradicted"
HIGH_PROBABILITY = 0.9  # 1 - delta, for the delta that `phases="theorem"` takes by default
FLAT_SHARE = 0.98  # of the optimum; three standard deviations of a 5000-slot tail
SAME_WITHIN = 0.02


class CellAddress(NamedTuple):
    """A cell of one of the paper's sweeps."""

    sweep: str
    coordinates: tuple[tuple[str, Any], ...]


def at(sweep: str, **coordinates: Any) -> CellAddress:
    return CellAddress(sweep, tuple(sorted(coordinates.items())))


class Measure(NamedTuple):
    """`of(result, first)` gives a value for each run. `first` is the case's first result."""

    name: str
    decimals: int
    of: Callable[[Result, Result], Any]


@dataclasses.dataclass(frozen=True)
class Finding:
    """What one case shows: `outcome` is "supported", "unclear" or "contradicted"."""

    case: str
    evidence: str
    outcome: str


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    places: tuple[CellAddress, ...]
    judge: Callable[..., tuple[str, str]]

    def finding(self, load: Callable[[CellAddress], Result]) -> Finding:
        results = [load(place) for place in self.places]
        evidence, outcome = self.judge(*results)
        jammers = dict.fromkeys(label.jammer for label in match_labels(results))
        if len(jammers) > 1:
            evidence += f"; the jammers differ: {' and '.join(jammers)}"
        return Finding(self.name, evidence, outcome)


def differs(
    name: str, measure: Measure, first: CellAddress, second: CellAddress, sign: int
) -> Case:
    """The first is higher (`sign` 1) or lower (-1), if the paired 95% interval excludes 0.

    An exact tie in every run contradicts it.
    """

    def judge(ours: Result, theirs: Result) -> tuple[str, str]:
        evidence, differences, _ = _paired(measure, ours, theirs)
        mean, margin = interval(sign * differences)
        return (
            evidence,
            SUPPORTED if mean > margin else CONTRADICTED if mean <= -margin else UNCLEAR,
        )

    return Case(name, (first, second), judge)


def same(name: str, measure: Measure, first: CellAddress, second: CellAddress) -> Case:
    """The two are alike, if the paired 95% interval lies within 2% of the first."""

    def judge(ours: Result, theirs: Result) -> tuple[str, str]:
        evidence, differences, level = _paired(measure, ours, theirs)
        (mean, margin), allowed = interval(differences), SAME_WITHIN * abs(level)
        if abs(mean) + margin <= allowed:
            return evidence, SUPPORTED
        return evidence, CONTRADICTED if abs(mean) - margin > allowed else UNCLEAR

    return Case(name, (first, second), judge)


def nearly_always(name: str, happened: Callable[[Result], Any], place: CellAddress) -> Case:
    """It happens in 90% of the runs. Fewer contradict it only if chance cannot explain them."""

    def judge(result: Result) -> tuple[str, str]:
        from scipy.special import bdtr

        count, runs = int(np.sum(happened(result))), result.runs.size
        evidence = f"in {count} of {runs} runs"
        if count >= HIGH_PROBABILITY * runs:
            return evidence, SUPPORTED
        return evidence, CONTRADICTED if bdtr(count, runs, HIGH_PROBABILITY) < 0.025 else UNCLEAR

    return Case(name, (place,), judge)


def _paired(measure: Measure, ours: Result, theirs: Result) -> tuple[str, Any, float]:
    first, second = measure.of(ours, ours), measure.of(theirs, ours)
    digits, differences = measure.decimals, first - second
    evidence = (
        f"{measure.name} {first.mean():.{digits}f} against {second.mean():.{digits}f}: "
        + format_interval(interval(differences), digits, "+")
    )
    return evidence, differences, float(first.mean())


def regret_is_flat(result: Result) -> Any:
    return result.tail_throughput >= FLAT_SHARE * result_yardsticks(result)["paper_optimum"]


def estimates_are_right(result: Result) -> Any:
    right = learning_by_run(result)
    return right["N_right"] & right["J_right"]


def widths_agree(result: Result) -> Any:
    return np.ptp(result.diagnostics["width"], axis=1) == 0


def _by_end_of(phase: str, curve: str, result: Result, first: Result) -> Any:
    """A curve at the last checkpoint within a phase of the first policy."""
    passed = np.searchsorted(result.checkpoints, first.su["phase_ends"][phase], side="right")
    return result.curves[curve][:, passed - 1]


REGRET = Measure("regret", 0, lambda result, _: result.regret)
SUCCESSES = Measure("successes", 0, lambda result, _: result.successes)
THROUGHPUT = Measure("tail throughput", 3, lambda result, _: result.tail_throughput)
FAILURES = Measure("collisions", 0, lambda result, _: result.collisions + result.jammed)
EARLY_REGRET = Measure("regret by T_C", 0, lambda *both: _by_end_of("CR", "regret", *both))
EARLY_SUCCESSES = Measure("successes by T_C", 0, lambda *both: _by_end_of("CR", "successes", *both))
MIDDLE_REGRET = Measure(
    "regret in OR and JE",
    0,
    lambda *both: _by_end_of("JE", "regret", *both) - _by_end_of("CR", "regret", *both),
)
