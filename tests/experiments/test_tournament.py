import inspect
from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.experiments import SUITE, load_sweep, run_suite, run_tournament
from crn_env.experiments.tournament.entrants import entrants
from crn_env.experiments.tournament.running import plan_tournament
from crn_env.rl import team_env
from crn_env.support import plugins


def test_shares_follow_from_the_game(sitter, saved_figures):
    """Three channels, always idle: two SUs can guarantee 2 * 2/3 against one jammer."""
    jammers = ["uniform", {"name": "sitter.py:Sitter", "label": "sitter"}]
    played = run_tournament(
        "out",
        ["random", "sitter.py:Sitter"],
        jammers,
        p=[0, 0, 0],
        N=2,
        J=1,
        max_cycles=3000,
        runs=8,
        workers=1,
    )
    still, hopping = played.standings
    assert played.game_value == pytest.approx(4 / 3)
    assert (still.su, still.told, still.worst_jammer) == ("sitter.py:Sitter", ("index",), "sitter")
    assert still.worst_share == pytest.approx(3 / 4)
    assert still.fairness == pytest.approx(1 / 2)
    assert still.shares["uniform"] == pytest.approx(1, abs=2 * still.margins["uniform"])
    assert hopping.shares["sitter"] == pytest.approx(2 / 3, abs=2 * hopping.margins["sitter"])
    assert played.jammers == ["sitter", "uniform"]
    written = [text.get_text() for text in saved_figures[0].axes[0].texts]
    assert [written[n] for n in (0, 1, 4, 6, 7)] == ["75", "75", "75", "0.50", "index"]


def test_all_is_every_installed_policy_once():
    sus, jammers = entrants("su", ["all", "cdj", "mine.py:Mine"]), entrants("jammer", ["ALL"])
    sus, jammers = [*sus.installed, *sus.named], jammers.installed
    assert sorted(sus + jammers) == sorted([*plugins.registered(plugins.POLICIES), "mine.py:Mine"])
    assert {"random", "minimax"} <= set(sus)
    assert {"coordinated", "predictor"} <= set(jammers)


@pytest.mark.filterwarnings("always")
def test_the_command_takes_parameters_and_leaves_out_what_cannot_play(crn):
    words = "--su cdj,cnj --jammer static --no-distinguishable --T_C 99 --max-cycles 2000 --runs 2"
    outcome = crn("tournament", *words.split(), "--workers", 1)
    assert outcome.exit_code == 0
    assert "cdj is left out" in outcome.stderr
    result = load_sweep("tournament").result(su="cnj")
    assert result.su["parameters"]["T_C"] == 99
    assert f"{100 * result.tail_throughput.mean() / crn_env.game_value():.1f} ±" in outcome.stdout
    assert {path.suffix for path in Path("tournament/figures").iterdir()} == {".png", ".pdf"}
    assert ">told p<" in Path("tournament/report.html").read_text(encoding="utf-8")
    assert "--overwrite" in crn("tournament", *words.split()).stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--suite -K 8", "its own K"),
        ("-J 0", "needs jammers"),
        ("-J 16", "game value above 0"),
        ("--su cdj,static", "jammer side"),
    ],
)
def test_a_pointless_tournament_is_refused(crn, words, said):
    outcome = crn("tournament", *words.split())
    assert outcome.exit_code == 2
    assert said in outcome.stderr
    assert not Path("tournament").exists()


class Late:
    """Two of them share a channel for half a run of 600 slots, and then sit apart."""

    def __init__(self, index):
        self.index, self.slot = index, 0

    def act(self, outcome):
        self.slot += 1
        return self.index if self.slot > 300 else 0


class Lowest:
    def act(self, outcome):
        return 0


class Last:
    side = "jammer"

    def __init__(self, K):
        self.channel = K - 1

    def act(self, outcome):
        return self.channel


def test_the_page_ranks_by_the_whole_run_and_standings_still_by_the_tail():
    scenario = {"p": [0, 0, 0, 0], "N": 2, "J": 1, "max_cycles": 600}
    played = run_tournament("out", [Late, "random"], Last, runs=8, workers=1, **scenario)
    late, hopping = played.standings
    assert played.leaderboard == [hopping, late]
    assert (late.worst_share, late.whole_run_worst_share) == pytest.approx((2 / 1.5, 1 / 1.5))
    margin = hopping.whole_run_margins["Last"]
    assert hopping.whole_run_worst_share == pytest.approx(3 / 4, abs=2 * margin)
    for page in (played._repr_html_(), Path("out/report.html").read_text(encoding="utf-8")):
        assert page.index(">random<") < page.index(">Late<") < page.index(">66.7 ± 0.0<")


def test_a_liking_for_low_channels_earns_nothing_unless_it_is_declared():
    scenario = {"p": [0, 0.5, 1, 1], "N": 1, "J": 1, "max_cycles": 20}

    def lowest_busy(folder, su=Lowest, **shuffle):
        sus = [{"name": su, "label": "Lowest"}, "random"]
        played = run_tournament(folder, sus, Last, runs=12, workers=1, **scenario, **shuffle)
        shuffled = played.sweep.result(su="random").scenario["shuffle"]
        return bool((played.sweep.result(su="Lowest").successes == 0).any()), shuffled

    assert lowest_busy("default") == (True, True)
    assert lowest_busy("in order", shuffle=False) == (False, False)
    env = team_env("su", **scenario)
    told = crn_env.ObservationPolicy(lambda rows: np.zeros(len(rows), int), trained_on=env)
    assert told.told == ("ranking",)
    assert lowest_busy("told", told) == (False, True)
    assert "except where a side is told" in Path("told/report.html").read_text(encoding="utf-8")
    with pytest.warns(UserWarning, match="told the ranking, which the shuffle makes false"):
        assert lowest_busy("forced", told, shuffle=True) == (True, True)


def test_all_leaves_out_by_name_what_cannot_play():
    sides = entrants("su", ["all"]), entrants("jammer", ["listener"])
    with pytest.warns(UserWarning, match="cannot play here") as caught:
        plan = plan_tournament(*sides, {"distinguishable": False}, 1, 0, suite=False)
    [said] = [str(warning.message) for warning in caught]
    sus = {cell.coordinates["su"] for cell in plan.cells}
    left_out = set(said.partition(": ")[2].partition(".")[0].split(", "))
    assert {"cdj", "aloha", "sic-mmab"} <= left_out == set(sides[0].installed) - sus
    assert {"cnj", "keyed-uniform"} <= sus


def test_a_script_keeps_the_jammers_that_it_was_written_against(monkeypatch):
    """A new jammer would lower its worst cases. One that the user has installed still plays."""
    installed = {**plugins.registered(plugins.POLICIES), "theirs": f"{__name__}:Last"}
    groups, real = {plugins.POLICIES: installed}, plugins.registered
    monkeypatch.setattr(plugins, "registered", lambda group: groups.get(group) or real(group))
    default = inspect.signature(run_tournament).parameters["jammer"].default
    assert set(entrants("jammer", [default]).installed) == {
        *("coordinated", "informed", "uncoordinated", "informed-uncoordinated", "uniform"),
        *("static", "sweep", "follower", "bandit", "predictor", "theirs"),
    }
    assert "listener" in entrants("jammer", [default, "all"]).installed


@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_the_suite_gives_the_mean_and_the_least_worst_case(crn):
    words = "--suite --su random,oracle --jammer static,uniform --runs 2 --max-cycles 60 -o out"
    printed = crn("tournament", *words.split(), "--workers", 1).stdout
    jammers, sizes = ["static", "uniform"], {"runs": 2, "max_cycles": 60}
    played = run_suite("out", ["random", "oracle"], jammers, overwrite=True, workers=1, **sizes)
    assert [standing.su for standing in played.leaderboard] == ["oracle", "random"]
    worst = [
        min(
            crn_env.evaluate("oracle", jammer, shuffle=True, **sizes, **scenario).successes.mean()
            for jammer in jammers
        )
        / (60 * crn_env.game_value(**scenario))
        for scenario in SUITE.values()
    ]
    best = played.leaderboard[0]
    assert (best.mean, best.least) == pytest.approx((np.mean(worst), min(worst)))
    assert f"{100 * best.mean:.1f} {100 * best.least:.1f}" in " ".join(printed.split())
    assert not any(cell.load().scenario["distinguishable"] for cell in played.sweep.cells)


@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_a_jammer_that_differs_down_its_column_is_announced():
    sus = ["musical-chairs", "random", "oracle"]
    played = run_tournament("out", sus, "coordinated", runs=1, max_cycles=9, workers=1)
    said = "musical-chairs met coordinated (T_C=3000); the rest met coordinated (T_C=13000)"
    assert said in played._repr_html_()
