"""The table of results: a row for each, and a mean with its interval for each measure."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from crn_env.compiler import FloatArray
from crn_env.evaluation.labels import full_value
from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import (
    FIRST_P_NOTE,
    MEASURE_COLUMNS,
    caveat_of,
    format_interval,
    interval,
    is_told_a_stale_p,
    learning_rates,
    true_yardsticks,
)
from crn_env.evaluation.text_table import TextTable
from crn_env.game import premises
from crn_env.support import checks

COLUMNS = {"throughput": ("successes/slot", 3), **MEASURE_COLUMNS}
"""Each measure's heading and decimals. `throughput` is over the whole run."""

MAIN_MEASURES = ("successes", "regret", "tail_throughput", "fairness")
MEANS = "Means with 95% intervals"
ABSENT = "-"

_RATES = {"N_right": "N right", "J_right": "J right", "agreed": "agreed"}

# By whether the results have a known answer.
_REGRET_FROM = {
    (False,): "the paper's optimum, and can be negative",
    (True,): "the known answer",
    (False, True): "the known answer where there is one, and otherwise from the paper's optimum",
}
_REGRET_CAVEATS = {
    premises.IF_INDEPENDENT: "The paper's optimum is for independent slots. Where the primary "
    "users may have a memory, it only serves to compare policies.",
    premises.IF_AS_THE_PAPER: "The paper's optimum is for perfect sensing and independent slots. "
    "With false alarms, it only serves to compare policies.",
    premises.IF_AS_THE_PROBLEM: "The known answer may not hold on a backend that does not declare "
    "its correlations.",
    premises.IF_PREDICTABLE: "Against a jammer that does not declare itself predictable, the known "
    "answer is only an upper bound.",
    premises.IF_ONE_CHANNEL: "The known answer is for an SU that senses one channel. One that "
    "hears the whole band can beat it.",
}
_NO_OPTIMUM = (
    "No optimum is known beyond the collision rule, perfect links and N at most K. There, regret "
    "only serves to compare policies."
)


def measure_values(result: Result, measure: str) -> FloatArray:
    """A measure's value in each run."""
    if checks.one_of("measure", measure, COLUMNS) == "throughput":
        return np.asarray(result.successes / result.slots)
    return np.asarray(getattr(result, measure), np.float64)


def yardsticks_of(results: Sequence[Result]) -> list[dict[str, float]]:
    """Those that are true of each result. The game is slow to solve, so alike results share it."""
    keys = [full_value([r.scenario, r.seed, r.runs.size, caveat_of(r)]) for r in results]
    found = {key: true_yardsticks(r) for key, r in dict(zip(keys, results, strict=True)).items()}
    return [found[key] for key in keys]


def regret_notes(results: Sequence[Result]) -> str:
    """What the regret of these results is measured from, and then each caveat once."""
    answered = tuple(sorted({result.known_answer is not None for result in results}))
    caveats = dict.fromkeys(filter(None, map(_regret_caveat, results)))
    stale = [FIRST_P_NOTE] * any(map(is_told_a_stale_p, results))  # regret follows the changes
    return " ".join([f"Regret is measured from {_REGRET_FROM[answered]}.", *caveats, *stale])


def _regret_caveat(result: Result) -> str | None:
    if result.known_answer is None and not premises.has_the_papers_rule(result.scenario):
        return _NO_OPTIMUM
    # Regret follows the SUs and the rates as they change, so that needs no caveat.
    steady = dataclasses.replace(
        result,
        scenario=result.scenario | {"presence": []},
        declared=[fact for fact in result.declared or () if fact != premises.CHANGING],
    )
    return _REGRET_CAVEATS.get(caveat_of(steady))


def telling_measures(results: Sequence[Result], among: Sequence[str] = MAIN_MEASURES) -> list[str]:
    """Those of `among`, with interference and the return wherever they say something new."""
    special = {
        "interference": any(result.scenario["miss"] for result in results),
        "returns": any(result.scenario["reward"] != "regret" for result in results)
        and not all(np.array_equal(measure_values(r, "returns"), r.successes) for r in results),
    }
    return [name for name in COLUMNS if special.get(name, name in among)]


def format_mean(values: ArrayLike, measure: str, sign: str = "") -> str:
    estimate = interval(values)
    known = np.isfinite(estimate.mean)
    return format_interval(estimate, COLUMNS[measure][1], sign) if known else ABSENT


def result_table(
    results: Sequence[Result],
    labels: Mapping[str, Sequence[str]],
    measures: Sequence[str] | None = None,
    rates: Sequence[str] = (),
    caption: str = MEANS,
) -> TextTable:
    """`labels` holds the leading columns by heading. `rates` names `learning_rates` to add."""
    measures = telling_measures(results) if measures is None else measures
    columns = dict(labels)
    for name in measures:
        means = [format_mean(measure_values(result, name), name) for result in results]
        columns[COLUMNS[checks.one_of("measure", name, COLUMNS)][0]] = means
    found = [learning_rates(result) for result in results] if rates else []
    for name in rates:
        if any(name in row for row in found):
            columns[_RATES[name]] = [f"{row[name]:.0%}" if name in row else ABSENT for row in found]
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)), len(labels))
