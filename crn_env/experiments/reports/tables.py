"""The tables under a figure."""

from crn_env.evaluation.labels import cut_if_combined, short_value
from crn_env.evaluation.result_table import (
    ABSENT,
    COLUMNS,
    format_mean,
    measure_values,
    regret_notes,
    result_table,
    telling_measures,
    yardsticks_of,
)
from crn_env.evaluation.summary import MEASURES, YARDSTICK_LABELS
from crn_env.evaluation.text_table import TextTable
from crn_env.experiments.sweeps.comparing import Comparison, differing_arguments, same_opponent

_PAIRED = ("successes", "tail_throughput", "fairness")
_SIZES = {"K": "K", "N": "N", "J": "J", "max_cycles": "slots"}


def tables_of(comparison: Comparison) -> list[TextTable]:
    """All four. A page leaves out one that has no rows."""
    makers = (measures_table, parts_table, differences_table, settings_table)
    return [make(comparison) for make in makers]


def measures_table(comparison: Comparison) -> TextTable:
    results = comparison.results
    table = result_table(
        results, {"": comparison.labels}, telling_measures(results, MEASURES), ["agreed"]
    )
    caption = f"{table.caption}: {comparison.shared}" if comparison.shared else table.caption
    return TextTable(caption, table.headers, table.rows, note=regret_notes(results))


def parts_table(comparison: Comparison) -> TextTable:
    """What each part of a `MixedTeam` made or, if it jams, what it alone prevented."""
    rows = [
        [label, cut_if_combined(part), counted, format_mean(runs, "successes")]
        for label, result in zip(comparison.labels, comparison.results, strict=True)
        for counted, parts in (("made", result.parts), ("prevented", result.jammer_parts))
        for part, runs in parts.items()
    ]
    return TextTable("Each part of a mixed team", ["", "part", "", "successes"], rows, 3)


def differences_table(comparison: Comparison) -> TextTable:
    """Run by run: two runs of one number face the same primary users."""
    (first, *others), labels = comparison.cells, comparison.labels
    rows, across = [], False
    for cell, label, paired in zip(others, labels[1:], comparison.paired[1:], strict=True):
        cells = [ABSENT] * len(_PAIRED)
        if paired:
            across |= not same_opponent(cell, first)
            cells = [
                format_mean(
                    measure_values(cell.result, n) - measure_values(first.result, n), n, "+"
                )
                for n in _PAIRED
            ]
        rows.append([label, *cells])
    note = "The jammer differs between these rows, as their labels show." if across else ""
    if not all(comparison.paired):
        note = (
            "A row that met another jammer has no difference, since it would measure the jammers "
            "too. To compare them all, list one jammer in the sweep, with any T_C that it takes."
        )
    headers = ["", *(COLUMNS[name][0] for name in _PAIRED)]
    return TextTable(f"Paired differences from {labels[0]}", headers, rows, note=note)


def settings_table(comparison: Comparison) -> TextTable:
    scenarios = [result.scenario for result in comparison.results]
    arguments = {name: name for name in differing_arguments(comparison.cells)}
    columns = {
        "": comparison.labels,
        **{
            heading: [short_value(scenario.get(name)) for scenario in scenarios]
            for name, heading in (_SIZES | arguments | _SIZES).items()
        },
        "runs": [str(result.runs.size) for result in comparison.results],
    }
    found = yardsticks_of(comparison.results)
    for name, heading in YARDSTICK_LABELS.items():
        if any(name in values for values in found):
            columns[heading] = [f"{v[name]:.3f}" if name in v else ABSENT for v in found]
    caption = "Settings" + ", and yardsticks in successes per slot" * any(found)
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)))
