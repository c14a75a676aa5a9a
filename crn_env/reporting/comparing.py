"""Comparing a sweep's cells: what differs, what they share, and the tables that show it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import MEASURES, YARDSTICK_LABELS
from crn_env.game.scenario import SIDES
from crn_env.reporting.labels import (
    NO_JAMMER,
    PolicyRecord,
    cut_if_combined,
    differing_keys,
    full_value,
    opponent_of,
    policy_labels,
    resolved_parameters,
    short_names,
    short_value,
)
from crn_env.reporting.tables import (
    ABSENT,
    COLUMNS,
    TextTable,
    each_true_yardsticks,
    format_mean,
    measure_values,
    regret_notes,
    result_table,
    telling_measures,
)

_NAMED_BY_VALUE = ("scenario", "group", "su")


class CellResult(NamedTuple):
    """A cell that has been read."""

    coordinates: dict[str, Any]
    result: Result

    def policy(self, side: str) -> PolicyRecord:
        """A side's record, under the name that the sweep gives it."""
        record = self.result.su if side == "su" else opponent_of(self.result)
        if side == "jammer" and not self.result.scenario["J"]:
            return record
        return {**record, "name": str(self.coordinates.get(side, record["name"]))}

    def measures_only(self) -> "CellResult":
        """Without the curves and the rest that takes nearly all of a result's memory."""
        dropped: dict[str, Any] = {"curves": {}, "diagnostics": {}, "jammer_diagnostics": {}}
        dropped["su_successes"] = self.result.su_successes[:, :0].copy()
        return self._replace(result=dataclasses.replace(self.result, **dropped))


class Comparison(NamedTuple):
    """A panel's cells, read and labelled. `shared` says what they have in common.

    `paired` says which may be subtracted from the first. Where SUs are compared, that is only
    those that met the same jammer.
    """

    cells: list[CellResult]
    labels: list[str]
    shared: str
    paired: list[bool]

    @property
    def results(self) -> list[Result]:
        return [cell.result for cell in self.cells]


def same_opponent(first: CellResult, second: CellResult) -> bool:
    jammers = [first.policy("jammer"), second.policy("jammer")]
    return len(set(policy_labels(jammers))) == 1


def label_columns(cells: Sequence[CellResult]) -> dict[str, list[str]]:
    """The columns that name each cell: coordinates, both policies, and all else that differs."""
    return _line_columns([[cell] for cell in cells], None)


def split_columns(
    columns: Mapping[str, list[str]], kept: str = "su"
) -> tuple[dict[str, list[str]], str]:
    """The columns that differ between rows, or else the `kept` one, and the others in words."""
    differing = {name: column for name, column in columns.items() if len(set(column)) > 1}
    differing = differing or {name: columns[name] for name in [kept if kept in columns else "su"]}
    shared = {name: column[0] for name, column in columns.items() if name not in differing}
    return differing, in_words(shared)


def shared_setting(cells: Sequence[CellResult]) -> str:
    """What all the cells have in common, for a caption: their sizes, and any label."""
    columns = label_columns(cells)
    sizes = {
        name: str(cells[0].result.scenario[name])
        for name in ("K", "N", "J", "max_cycles")
        if name not in columns and len({cell.result.scenario[name] for cell in cells}) == 1
    }
    return ", ".join(filter(None, (in_words(sizes), split_columns(columns)[1])))


def without_repeats(cells: Sequence[CellResult], along: str) -> list[CellResult]:
    """A policy that lacks a parameter of the grid has one result, at all its values. Keep one.

    It stays at every value of `along`, and beside every policy if those lie `along` the axis.
    """
    varied = differing_keys([cell.coordinates for cell in cells])
    alike: dict[str, tuple[dict[str, Any], list[CellResult]]] = {}
    for coordinates, result in cells:
        kept = dict(coordinates)
        for name in varied:
            side, _, parameter = name.partition(".")
            applies = side in SIDES and parameter and along not in (name, side)
            if applies and parameter not in getattr(result, side)["parameters"]:
                kept.pop(name, None)
        alike.setdefault(full_value(kept), (kept, []))[1].append(CellResult(coordinates, result))
    distinct = []
    for kept, group in alike.values():
        # A network's record leaves out some of its parameters, so the results must agree too.
        first = group[0].result
        repeated = all(np.array_equal(result.successes, first.successes) for _, result in group)
        distinct += [CellResult(kept, first)] if repeated else group
    return distinct


def legend(
    lines: Sequence[Sequence[CellResult]], along: str | None = None, kept: str = "su"
) -> tuple[list[str], str]:
    """A label for each line of cells that differ in `along`, and what all the lines share."""
    differing, shared = split_columns(_line_columns(lines, along), kept)
    rows = zip(*differing.values(), strict=True)
    return [in_words(dict(zip(differing, row, strict=True))) for row in rows], shared


def in_words(values: Mapping[str, Any]) -> str:
    """As in "J=2, cdj vs static"."""
    words = ", ".join(
        str(value) if name in _NAMED_BY_VALUE else f"{name}={value}"
        for name, value in values.items()
        if name != "jammer" and value != ""
    )
    jammer = values.get("jammer")
    if jammer == NO_JAMMER:
        return f"{words}, no jammer" if words else "no jammer"
    if jammer is None:
        return words
    return f"{words} vs {jammer}" if "su" in values else f"{words}, against {jammer}".lstrip(", ")


def differing_arguments(cells: Sequence[CellResult]) -> list[str]:
    """The scenario arguments that differ between the cells, other than their coordinates."""
    named = {name.partition(".")[0] for cell in cells for name in cell.coordinates}
    scenarios = [cell.result.scenario for cell in cells]
    if len({full_value(s["p"]) for s in scenarios}) == len({s["K"] for s in scenarios}):
        named.add("p")  # it differs only as K does
    return [name for name in differing_keys(scenarios) if name not in named]


def _line_columns(lines: Sequence[Sequence[CellResult]], along: str | None) -> dict[str, list[str]]:
    cells = [cell for line in lines for cell in line]
    axes = dict.fromkeys(name for cell in cells for name in cell.coordinates)
    columns = {}
    for name in (name for name in axes if name not in (*SIDES, along)):
        values = [str(line[0].coordinates.get(name, "")) for line in lines]
        columns[name] = list(map(short_names(set(values)).__getitem__, values))
    for name in _unexplained_arguments(cells):
        arguments = ([cell.result.scenario.get(name) for cell in line] for line in lines)
        columns[name] = [short_value(_joined(values)) for values in arguments]
    for side in (side for side in SIDES if side != along):
        records = [_joined_policy([cell.policy(side) for cell in line]) for line in lines]
        shown = [name.partition(".")[2] for name in axes if name.startswith(f"{side}.")]
        columns[side] = policy_labels(records, knowledge=True, shown=shown)
    return columns


def _unexplained_arguments(cells: Sequence[CellResult]) -> list[str]:
    """Those that differ though only the policies do. `coordinated` merely follows the jammer."""
    alike: dict[str, list[dict[str, Any]]] = {}
    for coordinates, result in cells:
        setting = {name: value for name, value in coordinates.items() if name not in SIDES}
        alike.setdefault(full_value(setting), []).append(result.scenario)
    names = dict.fromkeys(name for group in alike.values() for name in differing_keys(group))
    return [name for name in names if name != "coordinated"]


def _joined_policy(records: Sequence[PolicyRecord]) -> PolicyRecord:
    """One record for a whole line, along which a default such as `T_C` may change."""
    records = [record for record in records if record["name"] != NO_JAMMER] or records
    if len(names := {record["name"]: None for record in records}) > 1:
        return {"name": "/".join(names), "parameters": {}}
    parameters = [resolved_parameters(record) for record in records]
    keys = dict.fromkeys(key for own in parameters for key in own)
    joined = {key: _joined([own[key] for own in parameters if key in own]) for key in keys}
    facts = {
        kind: list(dict.fromkeys(fact for record in records for fact in record.get(kind, [])))
        for kind in ("told", "uses")
    }
    return {"name": records[0]["name"], "parameters": joined, **facts}


def _joined(values: Sequence[Any]) -> str:
    return "/".join(dict.fromkeys(map(full_value, values)))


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
    found = each_true_yardsticks(comparison.results)
    for name, heading in YARDSTICK_LABELS.items():
        if any(name in values for values in found):
            columns[heading] = [f"{v[name]:.3f}" if name in v else ABSENT for v in found]
    caption = "Settings" + ", and yardsticks in successes per slot" * any(found)
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)))
