"""Tables of results, which a terminal, a page, a notebook and LaTeX all show alike."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import (
    FIRST_P_NOTE,
    MEASURE_COLUMNS,
    caveat_of,
    format_interval,
    interval,
    is_told_a_stale_p,
    learning_rates,
    prices_modes,
    true_reward,
    true_yardsticks,
)
from crn_env.game import premises
from crn_env.reporting.labels import full_value
from crn_env.support import checks
from crn_env.support.arrays import FloatArray
from crn_env.support.printing import one_line

_LATEX_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    # After the \\ that ends a row, [ and * would be read as its options. Two - would become a dash.
    | {letter: f"{{{letter}}}" for letter in "[]*-"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
    }
)
_NUMBER = re.compile(r"[-+]?[\d.]+( ± [\d.]+)?")


@dataclasses.dataclass(frozen=True)
class TextTable:
    """The first `labels` columns are text, and the others numbers. A `note` stands below."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    note: str = ""

    def html(self) -> str:
        """The table, with its alignment inline, since a notebook has none of our styles."""
        lines = ["<table>", f"<caption>{_html(self.caption)}</caption>"]
        lines += ["<thead>", self._html_row(self.headers, "th"), "</thead>", "<tbody>"]
        lines += [self._html_row(row, "td") for row in self.rows]
        lines += ["</tbody>", "</table>", *([f"<p>{_html(self.note)}</p>"] if self.note else [])]
        # The classes stop a notebook from reading a label's dollars as mathematics.
        return '<div class="table tex2jax_ignore mathjax_ignore">\n' + "\n".join(lines) + "\n</div>"

    def latex(self) -> str:
        """A `tabular` for the booktabs package, with the caption above it as a comment."""
        alignment = "l" * self.labels + "r" * (len(self.headers) - self.labels)
        lines = [
            *(f"% {one_line(text)}" for text in (self.caption, self.note) if text),
            rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
            r"\toprule",
            " & ".join(map(_latex, self.headers)) + r" \\",
            r"\midrule",
            *(self._latex_row(row) for row in self.rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def _html_row(self, cells: Sequence[str], tag: str) -> str:
        starts = [f'<{tag} style="text-align:left">'] * self.labels
        starts += [f'<{tag} class="number">'] * (len(cells) - self.labels)
        pairs = zip(starts, cells, strict=True)
        return "<tr>" + "".join(f"{start}{_html(cell)}</{tag}>" for start, cell in pairs) + "</tr>"

    def _latex_row(self, row: Sequence[str]) -> str:
        cells = [*map(_latex, row[: self.labels]), *map(_latex_number, row[self.labels :])]
        return " & ".join(cells) + r" \\"


def _html(text: str) -> str:
    return escape(one_line(text))


def _latex(text: str) -> str:
    escaped = one_line(text).translate(_LATEX_ESCAPES)
    return re.sub(r"(?<=\w)\{-\}(?=\w)", "-", escaped)


def _latex_number(text: str) -> str:
    return "$" + text.replace("±", r"\pm") + "$" if _NUMBER.fullmatch(text) else _latex(text)


Shares = tuple[float, float]
"""A share of the game value over whole runs, and in the tail."""


class ShareGrid(NamedTuple):
    """`shares` is by row and column. The next three fields are further columns."""

    rows: list[str]
    columns: list[str]
    shares: list[list[Shares]]
    summaries: dict[str, list[Shares]]
    fairness: list[float]
    knowledge: list[str]
    key: str
    setting: str


IN_REWARD = {"reward": ("reward/slot", 3), "reward_regret": ("regret in reward", 1)}
COLUMNS = {"throughput": ("successes/slot", 3), **MEASURE_COLUMNS, **IN_REWARD}
"""Each measure's heading and decimals. `throughput` and `reward` are over the whole run."""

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
_SOLVED_NOTES = {
    premises.SOLVED: "The known answer is the game value, so a weaker jammer than the best can "
    "leave more.",
    premises.SOLVED_IN_REWARD: "The known answer is what the SU gets when both sides play at their "
    "best. They play for the reward, so more successes need not be better, and a weaker jammer "
    "can leave more of both.",
}
_NO_OPTIMUM = (
    "No optimum is known for a game that departs from the paper's in {}. There, regret only serves "
    "to compare policies."
)


def measure_values(result: Result, measure: str) -> FloatArray:
    """A measure's value in each run."""
    if checks.one_of("measure", measure, COLUMNS) == "throughput":
        return np.asarray(result.successes / result.slots)
    if measure == "reward":
        return np.asarray(measure_values(result, "returns") / result.slots)
    return np.asarray(getattr(result, measure), np.float64)


def each_true_yardsticks(results: Sequence[Result]) -> list[dict[str, float]]:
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
        return _NO_OPTIMUM.format(premises.what_departs(result.scenario))
    for declared in _SOLVED_NOTES.keys() & {*(result.declared or ())}:
        return _SOLVED_NOTES[declared]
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
    special |= dict.fromkeys(IN_REWARD, any(true_reward(result) is not None for result in results))
    special["reward"] |= any(map(prices_modes, results))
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
