"""What a tournament and the suite return, and their pages."""

import dataclasses

from crn_env.evaluation.summary import caveat_of_shares
from crn_env.experiments.sweeps.results import Sweep, read_measures
from crn_env.experiments.tournament import tables
from crn_env.experiments.tournament.standings import (
    Standing,
    SuiteStanding,
    standings_of,
    suite_setting,
)
from crn_env.reporting.labels import policy_labels, short_names
from crn_env.reporting.page import Drawing, Section, write_page
from crn_env.reporting.tables import ShareGrid, TextTable

_SHARES = (
    "The game value is what SUs can guarantee against any jammer that cannot predict their "
    "choices. A share above 100% exploits a weak jammer. A worst case below 100% is the policy's "
    "own weakness; a jammer outside this tournament may do it more harm still."
)
_ONLY_A_SCALE = (
    "Shares are of what SUs could guarantee against any jammer {}. Here that is only a scale on "
    "which to compare policies: the best may be far above or below 100%. A jammer outside this "
    "tournament may do more harm."
)
_NOTES = (
    "Policies are ranked by whole runs, which include the cost of learning. The tail is the last "
    "sixth of a run, and its worst jammer may be another.",
    "Fairness is Jain's index of the SUs' successes, against the jammer that makes it lowest. "
    "Intervals are Student's, at 95%, over runs.",
)


@dataclasses.dataclass(frozen=True)
class Tournament:
    """Every SU policy against every jammer, in one scenario.

    Attributes:
        sweep: the results of its matches.
        game_value: the successes per slot that a share of 1 stands for.
        standings: one for each SU policy, with the best worst case in the tail first.
        jammers: their labels, with the most harmful in the tail first.
        setting: the scenario and the runs, in words.
        caveat: empty if the game value holds. On a trace it is "if slots were independent".
    """

    sweep: Sweep
    game_value: float
    standings: list[Standing]
    jammers: list[str]
    setting: str
    caveat: str = ""

    @property
    def leaderboard(self) -> list[Standing]:
        """The standings as the page ranks them: by their worst case over whole runs."""
        return sorted(self.standings, key=lambda standing: -standing.whole_run_worst_share)

    def _repr_html_(self) -> str:
        return leaderboard_table(self).html()


@dataclasses.dataclass(frozen=True)
class Suite:
    """A tournament in each scenario of the suite.

    Attributes:
        sweep: the results of all its matches.
        tournaments: by the scenario's label.
        leaderboard: one standing for each SU policy, with the best mean worst case first.
        setting: the runs, in words.
        caveat: as for a `Tournament`.
    """

    sweep: Sweep
    tournaments: dict[str, Tournament]
    leaderboard: list[SuiteStanding]
    setting: str
    caveat: str = ""

    def _repr_html_(self) -> str:
        return leaderboard_table(self).html()


def ranked_tournament(sweep: Sweep) -> Tournament:
    standings, value, setting, caveat = standings_of(sweep)
    standings.sort(key=lambda standing: -standing.worst_share)
    jammers = sorted(sweep.axes["jammer"], key=lambda name: sum(s.shares[name] for s in standings))
    return Tournament(sweep, value, standings, jammers, setting, caveat)


def ranked_suite(sweep: Sweep) -> Suite:
    parts = {label: sweep.select(scenario=label) for label in sweep.axes["scenario"]}
    tournaments = {label: ranked_tournament(part) for label, part in parts.items()}
    standings = {su: SuiteStanding(su, {}) for su in sweep.axes["su"]}
    for label, tournament in tournaments.items():
        for standing in tournament.standings:
            standings[standing.su].scenarios[label] = standing
    leaderboard = sorted(standings.values(), key=lambda standing: -standing.mean)
    cells = read_measures(next(iter(parts.values())).cells)
    caveat = caveat_of_shares(cells[0].result)  # the scenarios differ only in their sizes and p
    setting = suite_setting(len(parts), cells, caveat)
    return Suite(sweep, tournaments, leaderboard, setting, caveat)


def leaderboard_table(played: Tournament | Suite) -> TextTable:
    if isinstance(played, Suite):
        note = _briefly(played.setting, next(iter(played.tournaments.values())).sweep)
        return dataclasses.replace(tables.suite_table(played.leaderboard, played.caveat), note=note)
    note = " ".join([played.setting, *_who_met_which(played.sweep)])
    return dataclasses.replace(tables.standings_table(played.leaderboard, played.caveat), note=note)


def write_standings(played: Tournament | Suite) -> None:
    if isinstance(played, Suite):
        table = leaderboard_table(played)
        grid = tables.suite_grid(played.leaderboard, table.note)
        sections = [Section("Standings", (), [_heat_map(grid, played.caveat)], [table])]
        sections += [
            Section(f"Scenario {label}", tables=_all_tables(tournament), folded=True)
            for label, tournament in played.tournaments.items()
        ]
    else:
        grid = tables.standings_grid(played.leaderboard, _briefly(played.setting, played.sweep))
        sections = [Section("Standings", (), [_heat_map(grid, played.caveat)], _all_tables(played))]
    shares = _ONLY_A_SCALE.format(played.caveat) if played.caveat else _SHARES
    write_page(played.sweep.folder, "Tournament", (shares, *_NOTES), sections, 1)


def _all_tables(tournament: Tournament) -> list[TextTable]:
    matches = tables.match_tables(tournament.leaderboard, tournament.caveat)
    first_row = tournament.sweep.select(su=tournament.standings[0].su)
    jammers = [cell.policy("jammer") for cell in read_measures(first_row.cells)]
    return [leaderboard_table(tournament), *matches, tables.jammers_table(jammers)]


def _heat_map(grid: ShareGrid, caveat: str) -> Drawing:
    from crn_env.reporting.heat_map import heat_map

    title = f"Throughput {tables.percent_of(caveat)}: whole run (large) and last sixth (small)"
    return Drawing(heat_map, grid, title, "heat map")


def _unequal_jammers(sweep: Sweep) -> dict[str, dict[str, list[str]]]:
    """Each jammer that takes a default from the SUs that it faces: its forms, and who met each."""
    cells = read_measures(sweep.cells)
    sus, jammers = short_names(sweep.axes["su"]), short_names(sweep.axes["jammer"])
    forms: dict[str, dict[str, list[str]]] = {}
    for cell, label in zip(cells, policy_labels([c.policy("jammer") for c in cells]), strict=True):
        met = forms.setdefault(jammers[cell.coordinates["jammer"]], {})
        met.setdefault(label, []).append(sus[cell.coordinates["su"]])
    return {jammer: met for jammer, met in forms.items() if len(met) > 1}


def _who_met_which(sweep: Sweep) -> list[str]:
    notes = []
    for met in _unequal_jammers(sweep).values():
        *others, usual = sorted(met, key=lambda label: len(met[label]))
        listed = "".join(f"{', '.join(met[label])} met {label}; " for label in others)
        notes.append(f"One jammer differs by row: {listed}the rest met {usual}.")
    return notes


def _briefly(setting: str, sweep: Sweep) -> str:
    unequal = ", ".join(_unequal_jammers(sweep))
    return f"{setting} Parameters differ by row for {unequal}." if unequal else setting
