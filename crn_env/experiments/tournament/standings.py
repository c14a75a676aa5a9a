"""How each SU policy fared in a tournament and over the suite, and in what setting."""

import dataclasses
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crn_env.evaluation.summary import (
    FIRST_P_NOTE,
    ONLY_SUCCESSES,
    caveat_of_shares,
    game_value_words,
    game_values,
    is_told_a_stale_p,
    prices_modes,
    share_of,
    true_answer,
)
from crn_env.experiments.sweeps.results import Sweep, read_measures
from crn_env.game.premises import departures
from crn_env.game.scenario import DEFAULTS
from crn_env.reporting.comparing import CellResult
from crn_env.reporting.match_table import describe_sizes
from crn_env.reporting.tables import measure_values
from crn_env.support.arrays import FloatArray


def tournament_setting(cells: Sequence[CellResult], value: float) -> str:
    """`value` is the game value that the shares are measured from."""
    first = cells[0].result
    words = "mean " * (first.drawn_p is not None) + f"game value {value:.3f} successes a slot"
    if caveat := caveat_of_shares(first):
        words = f"shares of {value:.3f}, {game_value_words(caveat)}"
        if all(true_answer(cell.result) is not None for cell in cells):
            words += f"; known answer {first.known_answer:.3f} successes a slot"
    words += f"; {ONLY_SUCCESSES}" * prices_modes(first)
    return f"{describe_sizes(first)}; {words}; {_how_played(cells)}"


def suite_setting(scenarios: int, cells: Sequence[CellResult], caveat: str) -> str:
    """`cells` are those of any one of the scenarios."""
    shares = f"shares of {game_value_words(caveat)}; " if caveat else ""
    return f"{scenarios} scenarios; {shares}{_how_played(cells)}"


def _how_played(cells: Sequence[CellResult]) -> str:
    first = cells[0].result
    shuffled = {cell.result.scenario["shuffle"] for cell in cells}
    order = "shuffled" if True in shuffled else "not shuffled"
    order += ", except where a side is told their ranking" * (len(shuffled) > 1)
    blind = "" if first.scenario["distinguishable"] else "jamming looks like a collision"
    runs = f"{first.runs.size} runs of {first.scenario['max_cycles']:,} slots, seed {first.seed}"
    parts = [
        ", ".join(_departures_in_words(first.scenario)),
        f"channels {order}",
        blind,
        f"means of {runs}.",
    ]
    stale = any(is_told_a_stale_p(cell.result) for cell in cells)
    return "; ".join(filter(None, parts)) + f" {FIRST_P_NOTE}" * stale


def _departures_in_words(scenario: Mapping[str, Any]) -> Iterator[str]:
    """Where the game is not the paper's, so that its shares are not taken for the usual ones."""
    for name in ("problem", "feedback", "silence", "false_alarm", "miss"):
        if scenario[name] != DEFAULTS[name]:
            yield f"{name}={scenario[name]}"
    for name in ("occupancy", "propagation"):
        if scenario[name]["name"] != DEFAULTS[name]:
            yield f"{name}={scenario[name]['name']}"
    facts = {
        "p drawn for each run": scenario["occupancy"].get("p_range"),
        "p changes during a run": scenario["occupancy"].get("changes"),
        "SUs join or leave": scenario["presence"],
        "links have a quality": scenario["quality"],
    }
    yield from (words for words, value in facts.items() if value)
    worded = {"false_alarm", "propagation", "presence", "quality", "crowding"}
    yield from (f"{name}={scenario[name]}" for name in sorted(departures(scenario) - worded))


@dataclasses.dataclass(frozen=True)
class Standing:
    """How one SU policy fared. A share is a mean throughput over the game value.

    Attributes:
        su: its label.
        told: what it is told that its radio could not know.
        shares: against each jammer, its share in the tail, which is the last sixth of a run.
        margins: the half-width of each share's 95% interval.
        fairness: the lowest mean against any jammer.
        whole_run_shares: against each jammer, its share over whole runs, learning included.
        whole_run_margins: the half-width of each of those shares' 95% interval.
        uses: what it uses beyond its own outcomes, such as the spectrum.
    """

    su: str
    told: tuple[str, ...]
    shares: dict[str, float]
    margins: dict[str, float]
    fairness: float
    whole_run_shares: dict[str, float] = dataclasses.field(default_factory=dict)
    whole_run_margins: dict[str, float] = dataclasses.field(default_factory=dict)
    uses: tuple[str, ...] = ()

    @property
    def worst_jammer(self) -> str:
        """The jammer that leaves it least in the tail."""
        return min(self.shares, key=self.shares.__getitem__)

    @property
    def worst_share(self) -> float:
        """Its tail share against `worst_jammer`."""
        return self.shares[self.worst_jammer]

    @property
    def whole_run_worst_jammer(self) -> str:
        """The jammer that leaves it least over whole runs."""
        return min(self.whole_run_shares, key=self.whole_run_shares.__getitem__)

    @property
    def whole_run_worst_share(self) -> float:
        """Its whole-run share against `whole_run_worst_jammer`."""
        return self.whole_run_shares[self.whole_run_worst_jammer]


@dataclasses.dataclass(frozen=True)
class SuiteStanding:
    """How one SU policy fared over the suite.

    Attributes:
        su: its label.
        scenarios: its `Standing` in each scenario, by the scenario's label.
    """

    su: str
    scenarios: dict[str, Standing]

    @property
    def worst_cases(self) -> dict[str, float]:
        """In each scenario, its whole-run share against the worst jammer."""
        return {label: one.whole_run_worst_share for label, one in self.scenarios.items()}

    @property
    def mean(self) -> float:
        """The mean of its `worst_cases`."""
        return statistics.fmean(self.worst_cases.values())

    @property
    def least(self) -> float:
        """The least of its `worst_cases`."""
        return min(self.worst_cases.values())


def standings_of(sweep: Sweep) -> tuple[list[Standing], float, str, str]:
    """Each SU's standing in one scenario, its game value, the setting in words, and the caveat."""
    cells = read_measures(sweep.cells)
    values = game_values(cells[0].result)
    standings = [
        _standing(su, [cell for cell in cells if cell.coordinates["su"] == su], values)
        for su in sweep.axes["su"]
    ]
    value = float(values.mean())
    return standings, value, tournament_setting(cells, value), caveat_of_shares(cells[0].result)


def _standing(su: str, cells: Sequence[CellResult], values: FloatArray) -> Standing:
    results = {cell.coordinates["jammer"]: cell.result for cell in cells}

    def shares(measure: str) -> tuple[dict[str, float], dict[str, float]]:
        found = {name: share_of(measure_values(r, measure), values) for name, r in results.items()}
        means = {name: float(share.mean) for name, share in found.items()}
        return means, {name: float(share.margin) for name, share in found.items()}

    record = cells[0].result.su
    fairness = min(float(result.fairness.mean()) for result in results.values())
    told, uses = tuple(record["told"]), tuple(record.get("uses", ()))
    return Standing(su, told, *shares("tail_throughput"), fairness, *shares("throughput"), uses)
