"""What a tournament or the suite played, in words to stand beside its shares."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crn_env.evaluation.match_table import describe_sizes
from crn_env.evaluation.summary import FIRST_P_NOTE, is_told_a_stale_p, true_answer
from crn_env.experiments.shares import caveat_of_shares, game_value_words
from crn_env.experiments.sweeps.comparing import CellResult
from crn_env.game.premises import departures
from crn_env.game.scenario import DEFAULTS


def tournament_setting(cells: Sequence[CellResult], value: float) -> str:
    """`value` is the game value that the shares are measured from."""
    first = cells[0].result
    words = "mean " * (first.drawn_p is not None) + f"game value {value:.3f} successes a slot"
    if caveat := caveat_of_shares(first):
        words = f"shares of {value:.3f}, {game_value_words(caveat)}"
        if all(true_answer(cell.result) is not None for cell in cells):
            words += f"; known answer {first.known_answer:.3f} successes a slot"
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
        ", ".join(_departures(first.scenario)),
        f"channels {order}",
        blind,
        f"means of {runs}.",
    ]
    stale = any(is_told_a_stale_p(cell.result) for cell in cells)
    return "; ".join(filter(None, parts)) + f" {FIRST_P_NOTE}" * stale


def _departures(scenario: Mapping[str, Any]) -> Iterator[str]:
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
