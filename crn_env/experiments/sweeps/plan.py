"""From a sweep's document to its cells and their keys, all checked before any is played."""

import dataclasses
import hashlib
import itertools
import math
import os
import uuid
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from crn_env.evaluation.evaluate import run_numbers
from crn_env.evaluation.match import Match, make_match
from crn_env.experiments.sweeps.arguments import WITH_PARAMETERS, argument, default_entry
from crn_env.experiments.sweeps.axes import (
    KEYS,
    Choice,
    Coordinates,
    Grid,
    check_cell_count,
    policy_axis,
    scenario_axis,
)
from crn_env.experiments.sweeps.document import read_document, table, text, within
from crn_env.experiments.sweeps.entries import Entry, distinct_names, spelt_out, usual_entry
from crn_env.game.problems import problem_named
from crn_env.game.scenario import SCENARIO_ARGUMENTS, SIDES, make_scenario
from crn_env.game.seeds import checked_seed
from crn_env.identity import Fingerprint, Fingerprinter
from crn_env.policy.base import Policy
from crn_env.policy.combinations import all_within
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.version import __version__

_LENGTH = 24


class Keys:
    """Names cells, and reads the code that they share only once. Paths count from `folder`."""

    def __init__(self, folder: Path) -> None:
        self._fingerprinter = Fingerprinter(folder)
        self._warned: set[str] = set()

    def of(self, match: Match, seed: int, runs: int) -> tuple[str, Fingerprint]:
        """A cell's key, and the fingerprint of its match."""
        inputs = self._fingerprinter.of(match)
        if inputs.unknown:
            self._warn(match, inputs.unknown)
            return single_use_key(), inputs
        return key_from(inputs.digest, seed, runs, __version__), inputs

    def digest(self, value: object) -> bytes:
        return self._fingerprinter.of(value).digest

    def _warn(self, match: Match, reason: str) -> None:
        unknown = (p.name for p in match.policies.values() if self._fingerprinter.of(p).unknown)
        message = (
            f"The cells of {next(unknown, 'this scenario')} are played again in every sweep, "
            f"because an edit could go unnoticed: {reason}."
        )
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=2)


def key_from(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_LENGTH]


def single_use_key() -> str:
    """A key that no other cell has, so what is stored under it is never reused or merged."""
    return uuid.uuid4().hex[:_LENGTH]


_FORMAT_VERSION = 1


class PlannedCell(NamedTuple):
    coordinates: Coordinates
    match: Match
    runs: range
    key: str
    fingerprint: Fingerprint

    @property
    def name(self) -> str:
        return spelt_out(self.coordinates.items())

    @property
    def slots(self) -> int:
        """How many it takes to play, over all runs."""
        return len(self.runs) * self.match.scenario.max_cycles

    @property
    def policies(self) -> list[Policy]:
        """Both sides', and all that they are made of."""
        return [each for side in self.match.policies.values() for each in all_within(side)]


@dataclasses.dataclass(frozen=True)
class SweepPlan:
    """`compare` is the coordinate whose values share a figure, if the sweep says."""

    title: str
    seed: int
    compare: str | None
    cells: list[PlannedCell]


def make_plan(source: Any, keys: Keys | None = None, **overrides: Any) -> SweepPlan:
    """Plan a sweep file or a mapping. The `overrides` that are not None replace its settings.

    Sweeps of one folder that are planned together can share their `keys`, which saves time.
    """
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(source, Mapping):
        return _plan(_top_table(source) | overrides, Path.cwd(), "Sweep", keys)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A sweep is the path of a TOML file or a dictionary, not {source!r}.")
    path = Path(source)
    document = read_document(path)
    with within(str(path)):
        return _plan(_top_table(document) | overrides, path.resolve().parent, path.stem, keys)


def _top_table(document: Mapping[str, Any]) -> dict[str, Any]:
    checks.format_version("This sweep", document.get("format_version", 1), _FORMAT_VERSION)
    if misplaced := [key for key in document if key in SCENARIO_ARGUMENTS]:
        raise InputError(f"{misplaced[0]} belongs under [scenario] or, to vary it, under [grid].")
    return table("A sweep", document, KEYS)


def _plan(document: dict[str, Any], folder: Path, title: str, keys: Keys | None) -> SweepPlan:
    seed = checked_seed(document.get("seed", 0))
    with within("in [scenario]"):
        scenarios = scenario_axis(document.get("scenario", {}), folder)
    with within("in [grid]"):
        grid = Grid(document.get("grid", {}), folder)
    others = [*scenarios, *itertools.chain.from_iterable(grid.argument_axes)]
    groups = policy_axis(document, others, folder)
    with within("in [grid]"):
        axes = [scenarios, *grid.argument_axes, *grid.parameter_axes([*others, *groups]), groups]
    check_cell_count(math.prod(map(len, axes)))

    cells: dict[str, PlannedCell] = {}
    opponents: dict[str, tuple[Entry, Policy]] = {}
    keys = keys or Keys(folder)
    for choices in itertools.product(*axes):
        coordinates = {k: v for choice in choices for k, v in choice.coordinates.items()}
        name = spelt_out(coordinates.items())
        if name in cells:
            raise InputError(f"The cell {name} is listed twice. Remove one, or give it a label.")
        with within(f"in the cell {name}"):
            settings = _settings(choices)
            baselines = problem_named(settings.get("problem")).baselines
            if choices[-1].baseline not in (None, *baselines):
                continue
            match = _match(settings, folder)
        runs = run_numbers(match, document.get("runs"))
        cells[name] = PlannedCell(coordinates, match, runs, *keys.of(match, seed, len(runs)))
        if "jammer" in settings and "jammer" not in coordinates and match.scenario.J:
            opponents[name] = settings["jammer"], match.jammer
    own_names = distinct_names([*opponents.values()], keys.digest)
    for name, own in zip(opponents, own_names, strict=True):
        if own:
            cells[name].coordinates["jammer"] = own

    compare = document.get("compare")
    if compare is not None:
        names = {name: None for cell in cells.values() for name in cell.coordinates}
        checks.one_of("coordinate to compare", compare, names)
    return SweepPlan(
        text("title", document.get("title", title)), seed, compare, list(cells.values())
    )


def _settings(choices: tuple[Choice, ...]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for choice in choices:
        if twice := settings.keys() & choice.settings.keys():
            raise InputError(f"{min(twice)} is set in two places. Keep one.")
        settings |= choice.settings
    return settings


def _match(settings: dict[str, Any], folder: Path) -> Match:
    varied: dict[str, dict[str, Any]] = {owner: {} for owner in (*SIDES, *WITH_PARAMETERS)}
    built: dict[str, Any] = {}
    for key in [key for key in settings if "." in key]:
        owner, _, parameter = key.partition(".")
        varied[owner][parameter] = settings.pop(key)
    for name, value in settings.items():
        built[name] = value.build(varied.get(name, {})) if isinstance(value, Entry) else value
    su, jammer, problem = built.pop("su"), built.pop("jammer", None), built.get("problem")
    for name in WITH_PARAMETERS:
        if varied[name] and built.get(name) is None:
            entry = default_entry(name, problem)
            if name == "propagation":  # the problem's own layout depends on N and J
                entry = argument(name, make_scenario(**built).propagation, folder)
            built[name] = entry.build(varied[name])
    jammer = jammer or usual_entry(su, problem, folder).build(varied["jammer"])
    return make_match(su, jammer, **built)
