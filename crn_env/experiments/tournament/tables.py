"""A tournament's tables and heat maps. Each takes the standings in the order to show them."""

import statistics
from collections.abc import Iterable, Sequence

from crn_env.evaluation.summary import Interval, format_interval, game_value_words
from crn_env.experiments.tournament.standings import Standing, SuiteStanding
from crn_env.reporting.labels import PolicyRecord, knowledge_of, short_names
from crn_env.reporting.tables import ABSENT, ShareGrid, TextTable

_KNOWLEDGE = "is told or uses"


def percent_of(caveat: str) -> str:
    return f"as a percentage of {game_value_words(caveat)}"


def standings_table(standings: Sequence[Standing], caveat: str) -> TextTable:
    jammers = short_names(standings[0].shares)
    rows = [
        [
            name,
            _knowledge(s),
            jammers[s.whole_run_worst_jammer],
            jammers[s.worst_jammer],
            _whole_run(s, s.whole_run_worst_jammer),
            _tail(s, s.worst_jammer),
            f"{s.fairness:.3f}",
        ]
        for name, s in zip(_names(s.su for s in standings), standings, strict=True)
    ]
    headers = ["SU", _KNOWLEDGE, "worst jammer", "worst in tail", "whole run", "tail", "fairness"]
    return TextTable(f"Worst cases, {percent_of(caveat)}", headers, rows, 4)


def match_tables(standings: Sequence[Standing], caveat: str) -> list[TextTable]:
    jammers, names = _most_harmful_first(standings), _names(s.su for s in standings)
    return [
        TextTable(
            f"Each match {span}, {percent_of(caveat)}",
            ["SU", *_names(jammers)],
            [
                [name, *(share(s, j) for j in jammers)]
                for name, s in zip(names, standings, strict=True)
            ],
        )
        for span, share in (("over whole runs", _whole_run), ("in the tail", _tail))
    ]


def jammers_table(jammers: Sequence[PolicyRecord]) -> TextTable:
    names = _names(jammer["name"] for jammer in jammers)
    knowledge = ["; ".join(knowledge_of(jammer)) or ABSENT for jammer in jammers]
    caption = "What each jammer has beyond its own outcomes"
    return TextTable(caption, ["jammer", _KNOWLEDGE], list(zip(names, knowledge, strict=True)), 2)


def standings_grid(standings: Sequence[Standing], setting: str) -> ShareGrid:
    jammers = _most_harmful_first(standings)
    return ShareGrid(
        rows=_names(s.su for s in standings),
        columns=_names(jammers),
        shares=[[(s.whole_run_shares[j], s.shares[j]) for j in jammers] for s in standings],
        summaries={"worst case": [(s.whole_run_worst_share, s.worst_share) for s in standings]},
        fairness=[s.fairness for s in standings],
        knowledge=[_knowledge(s) for s in standings],
        key="Rows are SU policies, and columns jammers. A frame marks each policy's worst jammer.",
        setting=setting,
    )


def suite_table(standings: Sequence[SuiteStanding], caveat: str = "") -> TextTable:
    rows = []
    for name, s in zip(_names(s.su for s in standings), standings, strict=True):
        label = min(s.worst_cases, key=s.worst_cases.__getitem__)
        worst = s.scenarios[label]
        where = f"{label}, against {short_names(worst.shares)[worst.whole_run_worst_jammer]}"
        shares = [f"{100 * share:.1f}" for share in (s.mean, s.least, *_tails(s))]
        rows.append([name, _knowledge(worst), where, *shares, f"{_fairness(s):.3f}"])
    numbers = ["mean", "least", "tail mean", "tail least", "fairness"]
    caption = f"Worst cases over whole runs, and in the tail, {percent_of(caveat)}"
    return TextTable(caption, ["SU", _KNOWLEDGE, "least in", *numbers], rows, 3)


def suite_grid(standings: Sequence[SuiteStanding], setting: str) -> ShareGrid:
    return ShareGrid(
        rows=_names(s.su for s in standings),
        columns=list(standings[0].scenarios),
        shares=[
            [(one.whole_run_worst_share, one.worst_share) for one in s.scenarios.values()]
            for s in standings
        ],
        summaries={
            "mean": [(s.mean, _tails(s)[0]) for s in standings],
            "least": [(s.least, _tails(s)[1]) for s in standings],
        },
        fairness=[_fairness(s) for s in standings],
        knowledge=[_knowledge(next(iter(s.scenarios.values()))) for s in standings],
        key="Rows are SU policies, and columns scenarios, each against its worst jammer there. "
        "A frame marks the least.",
        setting=setting,
    )


def _most_harmful_first(standings: Sequence[Standing]) -> list[str]:
    return sorted(standings[0].shares, key=lambda j: sum(s.whole_run_shares[j] for s in standings))


def _tails(standing: SuiteStanding) -> tuple[float, float]:
    worst_cases = [one.worst_share for one in standing.scenarios.values()]
    return statistics.fmean(worst_cases), min(worst_cases)


def _fairness(standing: SuiteStanding) -> float:
    return min(one.fairness for one in standing.scenarios.values())


def _names(labels: Iterable[str]) -> list[str]:
    return list(short_names(list(labels)).values())


def _knowledge(standing: Standing) -> str:
    return ", ".join([*standing.told, *standing.uses]) or ABSENT


def _whole_run(standing: Standing, jammer: str) -> str:
    return _percentage(standing.whole_run_shares[jammer], standing.whole_run_margins[jammer])


def _tail(standing: Standing, jammer: str) -> str:
    return _percentage(standing.shares[jammer], standing.margins[jammer])


def _percentage(share: float, margin: float) -> str:
    return format_interval(Interval(100 * share, 100 * margin), 1)
