"""What differs between cells that share a table or a figure, and what they have in common."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from crn_env.evaluation.labels import (
    NO_JAMMER,
    PolicyRecord,
    differing_keys,
    full_value,
    opponent_of,
    policy_labels,
    resolved_parameters,
    short_names,
    short_value,
)
from crn_env.evaluation.result import Result
from crn_env.game.scenario import SIDES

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
