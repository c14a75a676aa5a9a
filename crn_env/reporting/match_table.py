"""Matches of one scenario side by side, with the notes that a reader needs to judge them."""

import dataclasses
from collections.abc import Mapping, Sequence

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import (
    DISAGREEMENT_NOTE,
    YARDSTICK_LABELS,
    learning_rates,
    true_answer,
    true_reward,
    true_yardsticks,
)
from crn_env.game.premises import SOLVED_IN_REWARD
from crn_env.reporting.labels import MatchLabel, cut_if_combined, match_labels, short_names
from crn_env.reporting.tables import (
    TextTable,
    format_mean,
    regret_notes,
    result_table,
    telling_measures,
)

_LONGER_PHASES = " The paper's phases are too short: see --phases theorem."
_UNEQUAL_JAMMERS = (
    "The SU policies met different jammers. To compare them, name one jammer for all, "
    "with any T_C that it takes."
)
_SAME_NAMES = (
    "Some rows have the same names. They are in the order given. To tell two networks apart, "
    "give each ObservationPolicy a label."
)
_RANKING = "A model is told the ranking of the channels if it was trained without shuffling them."
_RATES_AS_GIVEN = ("bernoulli", "markov", "switching")


def describe_sizes(result: Result) -> str:
    return ", ".join(f"{name}={result.scenario[name]}" for name in "KNJ")


def describe_scenario(result: Result) -> str:
    scenario, runs = result.scenario, result.runs.size
    problem = f"{scenario['problem']}: " if scenario.get("problem") else ""
    played = f"{runs} run{'s' * (runs > 1)} of {scenario['max_cycles']:,} slots"
    return f"{problem}{describe_sizes(result)}; {played}, seed {result.seed}"


def match_table(results: Sequence[Result]) -> TextTable:
    labels = match_labels(results)
    # A known answer is in successes a slot, so it needs a column in that unit to be read against.
    answered = any(true_answer(result) is not None for result in results)
    return result_table(
        results,
        {"SU": [label.su for label in labels], "jammer": [label.jammer for label in labels]},
        ["throughput"] * answered + telling_measures(results),
        rates=("N_right", "J_right", "agreed"),
        caption=f"{describe_scenario(results[0])}; means with 95% intervals",
    )


def match_notes(results: Sequence[Result]) -> list[str]:
    """Sentences to stand below `match_table`, none of them twice."""
    labels = match_labels(results)
    names = short_names({side["name"] for result in results for side in (result.su, result.jammer)})
    notes = [_UNEQUAL_JAMMERS] * _met_different_jammers(labels)
    notes += [_SAME_NAMES] * (len(set(labels)) < len(labels))
    notes += [note for result in results for note in _knowledge_notes(result, names)]
    for result, label in zip(results, labels, strict=True):
        notes += _part_notes(result, str(label))
    notes += [note for result in results for note in _scenario_notes(result)]
    for result in results:
        notes += _loss_notes(result, names[result.su["name"]], results[0].runs.size)
    notes.append(regret_notes(results))
    if split := [result for result in results if _disagreed_after_learning(result)]:
        too_short = any(result.su["parameters"].get("phases") == "paper" for result in split)
        notes.append(DISAGREEMENT_NOTE + _LONGER_PHASES * too_short)
    return list(dict.fromkeys(notes))


def as_html(result: Result) -> str:
    return dataclasses.replace(match_table([result]), note=" ".join(match_notes([result]))).html()


def _disagreed_after_learning(result: Result) -> bool:
    learnt = result.slots.min() > max(result.su["phase_ends"].values(), default=0)
    return bool(learnt) and learning_rates(result).get("agreed", 1) < 1


def _met_different_jammers(labels: Sequence[MatchLabel]) -> bool:
    met: dict[str, set[str]] = {}
    for su, jammer in labels:
        met.setdefault(su, set()).add(jammer)
    return len(set(map(frozenset, met.values()))) > 1


def _knowledge_notes(result: Result, names: Mapping[str, str]) -> list[str]:
    notes = []
    for policy, count in ((result.su, "N"), (result.jammer, "J")):
        radios = result.scenario[count]
        for kind, verb in (("told", "is told"), ("uses", "uses")):
            # A lone radio has nobody to share its state with.
            facts = [fact for fact in policy.get(kind, []) if radios > 1 or fact != "shared state"]
            if radios and facts:
                notes.append(f"{names[policy['name']]} {verb} {', '.join(facts)}.")
                notes += [_RANKING] * ("ranking" in facts)
    return notes


def _part_notes(result: Result, label: str) -> list[str]:
    sides = {"successes of": result.parts, "successes prevented by": result.jammer_parts}
    return [
        f"{label}, {counted} each part: "
        + "; ".join(
            f"{cut_if_combined(part)} {format_mean(runs, 'successes')}"
            for part, runs in parts.items()
        )
        + "."
        for counted, parts in sides.items()
        if parts
    ]


def _scenario_notes(result: Result) -> list[str]:
    scenario, notes = result.scenario, []
    if scenario["p"] and scenario["occupancy"]["name"] not in _RATES_AS_GIVEN:
        notes.append(f"Busy rate of each channel: {' '.join(f'{p:.2f}' for p in scenario['p'])}")
    if values := true_yardsticks(result):
        kind = "coordinated" if scenario["coordinated"] else "uncoordinated"
        depends_on_jammers = scenario["J"] and "known_answer" not in values
        against = f", against {kind} jammers" if depends_on_jammers else ""
        listed = ", ".join(f"{YARDSTICK_LABELS[name]} {x:.3f}" for name, x in values.items())
        notes.append(f"Per slot{against}: {listed}.")
    if (reward := true_reward(result)) is not None:
        depends = scenario["J"] and SOLVED_IN_REWARD not in (result.declared or ())
        against = f" against {result.jammer['name']}" if depends else ""
        notes.append(f"In an SU's reward, the known answer{against} is {reward:.3f} a slot.")
    return notes


def _loss_notes(result: Result, name: str, planned_runs: int) -> list[str]:
    notes = []
    if result.lost_slots.any():
        notes.append(f"{name}: the radio lost {result.lost_slots.sum():,} slots.")
    if result.slots[-1] < result.scenario["max_cycles"] or result.runs.size < planned_runs:
        notes.append(
            f"{name} was cut short in run {result.runs.size}, after slot {result.slots[-1]:,}."
        )
    return notes
