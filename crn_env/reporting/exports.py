"""A sweep's results as the rows of a spreadsheet."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import MEASURES, interval, true_answer, true_reward
from crn_env.reporting.comparing import CellResult, differing_arguments
from crn_env.reporting.labels import differing_keys, full_value, opponent_of, resolved_parameters
from crn_env.reporting.tables import COLUMNS, IN_REWARD, measure_values, telling_measures
from crn_env.support.files import writing
from crn_env.support.printing import one_line

_ALWAYS_EXPORTED = ("K", "N", "J", "max_cycles")

Columns = dict[str, list[Any]]


def exported_rows(
    cells: Sequence[CellResult], values: Iterable[Columns]
) -> Iterator[dict[str, Any]]:
    """Each cell's `values`, between the columns that name it and those of all else that differs."""
    axes = dict.fromkeys(name for cell in cells for name in cell.coordinates)
    for (coordinates, result), columns, details in zip(cells, values, _details(cells), strict=True):
        names = {
            **axes,
            **{name: result.scenario[name] for name in _ALWAYS_EXPORTED},
            "jammer": result.jammer["name"],
            **coordinates,
            "su_told": " ".join(result.su["told"]),
            "seed": result.seed,
        }
        details = {name: value for name, value in details.items() if name not in names}
        for row in zip(*columns.values(), strict=True):
            yield names | dict(zip(columns, row, strict=True)) | details


def run_columns(cells: Sequence[CellResult]) -> Iterator[Columns]:
    for (_, result), parts in zip(cells, _parts(cells), strict=True):
        measures = {name: getattr(result, name) for name in MEASURES} | parts
        yield {"run": result.runs.tolist(), **{n: runs.tolist() for n, runs in measures.items()}}


def curve_columns(result: Result) -> Columns:
    columns = {"slot": result.checkpoints}
    for name, values in result.curves.items():
        columns[name], columns[f"{name}_margin"] = interval(values)
    return {name: values.tolist() for name, values in columns.items()}


def summary_columns(cells: Sequence[CellResult]) -> Iterator[Columns]:
    measures = telling_measures([cell.result for cell in cells])
    measures = [name for name in COLUMNS if name in measures or name not in IN_REWARD]
    for (_, result), parts in zip(cells, _parts(cells), strict=True):
        columns: Columns = {"runs": [result.runs.size]}
        for name, runs in ({m: measure_values(result, m) for m in measures} | parts).items():
            mean, margin = interval(runs)
            columns[name], columns[f"{name}_margin"] = [float(mean)], [float(margin)]
        yield columns


def write_csv(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    with writing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for number, row in enumerate(rows):
            if number == 0:
                writer.writerow(map(_inert, row))
            writer.writerow(map(_inert, row.values()))


def _parts(cells: Sequence[CellResult]) -> Iterator[dict[str, Any]]:
    """Each run's count for every part of a `MixedTeam` in the sweep; NaN where a cell lacks it."""
    own = [
        {f"successes of {part}": runs for part, runs in result.parts.items()}
        | {f"prevented by {part}": runs for part, runs in result.jammer_parts.items()}
        for _, result in cells
    ]
    names = dict.fromkeys(name for parts in own for name in parts)
    for (_, result), parts in zip(cells, own, strict=True):
        yield {name: parts.get(name, np.full(result.runs.size, np.nan)) for name in names}


def _details(cells: Sequence[CellResult]) -> Iterator[dict[str, Any]]:
    sides = [{"su": cell.result.su, "jammer": opponent_of(cell.result)} for cell in cells]
    namesakes: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for records in sides:
        for side, record in records.items():
            namesakes.setdefault((side, record["name"]), []).append(resolved_parameters(record))
    parameters = dict.fromkeys(
        (side, name) for (side, _), group in namesakes.items() for name in differing_keys(group)
    )
    arguments = differing_arguments(cells)
    answered = any(true_answer(cell.result) is not None for cell in cells)
    priced = any(true_reward(cell.result) is not None for cell in cells)
    for cell, records in zip(cells, sides, strict=True):
        played = {side: resolved_parameters(record) for side, record in records.items()}
        yield {
            "jammer_told": " ".join(records["jammer"]["told"]),
            **{f"{side}_uses": ", ".join(r.get("uses", [])) for side, r in records.items()},
            **{f"{side}.{name}": _scalar(played[side].get(name)) for side, name in parameters},
            **{name: _scalar(cell.result.scenario.get(name)) for name in arguments},
            **({"known_answer": true_answer(cell.result)} if answered else {}),
            **({"known_reward": true_reward(cell.result)} if priced else {}),
        }


def _scalar(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else full_value(value)


def _inert(value: Any) -> Any:
    """Text that a spreadsheet will not take for a formula, nor a terminal for a command."""
    if not isinstance(value, str):
        return value
    return "'" * value.startswith(("=", "+", "-", "@", "\t", "\r")) + one_line(value)
