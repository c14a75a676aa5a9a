"""A yardstick is shown plainly only where the backend and the jammer declare what it assumes."""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import baselines
import crn_env
from crn_env.experiments import exploit, load_sweep, run_suite, run_sweep, run_tournament

pytestmark = pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")

K, SLOTS = 8, 1500
GAME = {"N": 1, "J": 1, "max_cycles": SLOTS}
MARK = "if slots were independent"
BURSTS = crn_env.Markov(correlation=0.98)


@dataclasses.dataclass(frozen=True)
class Bursty(crn_env.Occupancy):
    def open(self, K, p, rng):
        return BURSTS.open(K, p, rng)


@dataclasses.dataclass(frozen=True, kw_only=True)
class BurstyHeir(crn_env.Bernoulli):
    open = Bursty.open


@dataclasses.dataclass(frozen=True)
class Coins(crn_env.Occupancy):
    def open(self, K, p, rng):
        return crn_env.Bernoulli().open(K, p, rng)

    def correlations(self, K):
        return (0.0,) * K


@dataclasses.dataclass(frozen=True)
class ChangingCoins(Coins):
    correlations = Coins.correlations

    def rate_changes(self):
        return {5: (0.5,) * 16}


class Stay:
    def __init__(self, K, rng):
        self.K, self.rng, self.channel = K, rng, 0

    def act(self, outcome):
        if outcome == crn_env.Outcome.BUSY:
            self.channel = int(self.rng.integers(self.K))
        return self.channel


@pytest.fixture
def trace():
    busy = BURSTS.open(K, (0.6,) * K, np.random.default_rng(0)).read(SLOTS)
    np.savetxt(
        "t.csv", busy, "%d", ",", header=",".join(f"busy_{k}" for k in range(K)), comments=""
    )
    return "t.csv"


def test_on_bursts_a_policy_beats_the_number_so_it_is_not_shown(trace, crn):
    result = crn_env.evaluate(Stay, "equilibrium", occupancy=trace, runs=2, **GAME)
    assert result.successes.mean() / SLOTS > 1.5 * crn_env.game_value(occupancy=trace, **GAME)
    assert "game value" not in result._repr_html_()
    assert "is for independent slots" in result._repr_html_()

    def is_drawn(occupancy):
        line = f"run --su random -N 1 -J 1 --max-cycles 9 --runs 2 --occupancy {occupancy}"
        crn(f"{line} --plot a.svg --overwrite")
        drawn = Path("a.svg").read_text(encoding="utf-8")
        return [name in drawn for name in ("random", "optimum", "best response", "game value")]

    assert is_drawn(trace) == [True, False, False, False]
    assert is_drawn("bernoulli") == [True] * 4


@pytest.mark.parametrize(
    ("backend", "holds"),
    [
        (crn_env.Bernoulli(), True),
        (crn_env.Markov(correlation=0), True),
        (Coins(), True),
        (BURSTS, False),
        (Bursty(), False),
        (BurstyHeir(), False),
        (ChangingCoins(), False),
    ],
)
def test_a_backend_has_to_opt_in(backend, holds):
    plan = {"su": "random", "runs": 1, "scenario": {"occupancy": backend, "max_cycles": 9}}
    [cell] = run_sweep(plan, "stored", workers=1).cells
    assert ("game value" in cell.load()._repr_html_()) == holds


def test_an_heir_that_changes_the_backend_loses_the_known_answer():
    for backend, holds in ((Coins(), True), (BurstyHeir(), False)):
        result = crn_env.evaluate("random", problem="bandits", occupancy=backend, max_cycles=9)
        assert ("known answer 3.900" in result._repr_html_()) == holds


def test_the_json_keeps_the_numbers_and_marks_them(crn, trace):
    line = "run --su random -N 1 -J 1 --max-cycles 9 --runs 1 --json - --occupancy"
    for occupancy, caveat in ((trace, MARK), ("markov", MARK), ("bernoulli", None)):
        [found] = json.loads(crn(*line.split(), occupancy).stdout)["results"]
        assert found["yardsticks_caveat"] == caveat
        assert found["yardsticks"]["game_value"] > 0


def test_a_report_on_a_trace_has_no_yardstick(crn, trace):
    scenario = {"occupancy": trace, "N": 1, "max_cycles": 50}
    plan = {"su": "random", "runs": 2, "scenario": scenario, "grid": {"J": [1, 2]}}
    run_sweep(plan, "stored", workers=1)
    crn("report", "stored")
    page = Path("stored/report.html").read_text(encoding="utf-8")
    assert "is for independent slots" in page
    assert "game value" not in page


def test_a_tournament_on_a_trace_keeps_its_shares_and_marks_each(trace):
    played = run_tournament("t", "random", "uniform", runs=2, workers=1, occupancy=trace, **GAME)
    assert played.game_value == pytest.approx(crn_env.game_value(occupancy=trace, **GAME))
    throughput = played.sweep.cells[0].load().successes.mean() / SLOTS
    assert played.standings[0].whole_run_worst_share == pytest.approx(
        throughput / played.game_value
    )
    assert played.caveat == MARK
    for text in (Path("t/report.html").read_text(encoding="utf-8"), played._repr_html_()):
        assert text.count("game value") == text.count(f"game value {MARK}") > 0


def test_the_suite_marks_its_shares():
    played = run_suite(
        "s", "random", "uniform", runs=1, workers=1, occupancy=Bursty(), max_cycles=9
    )
    page = Path("s/report.html").read_text(encoding="utf-8")
    assert page.count("game value") == page.count(f"game value {played.caveat}") > 12
    assert played.caveat == MARK


def test_a_tournament_has_the_known_answer_only_if_it_holds_against_every_jammer():
    for jammers, holds in ((["comb", "sweep"], True), (["comb", "uniform"], False)):
        settings = {"problem": "waterfall", "max_cycles": 9, "runs": 1, "workers": 1}
        played = run_tournament(jammers[1], "random", jammers, **settings)
        assert ("known answer" in played.setting) == holds


def test_exploit_on_a_trace_keeps_its_share_and_marks_it(crn, trace):
    game = GAME | {"occupancy": trace, "max_cycles": 40}
    found = exploit("random", budget=150, runs=2, **game)
    assert found.share == pytest.approx(found.throughput.mean() / crn_env.game_value(**game))
    assert found.caveat == MARK
    assert repr(found).endswith(f"of the game value {MARK}>")
    line = "exploit --su random -N 1 -J 1 --max-cycles 40 --budget 150 --runs 2 --occupancy"
    assert f"game value of {found.game_value:.3f} {MARK}" in crn(*line.split(), trace).stdout


class Renamed(baselines.Comb):
    pass


class Shaky(baselines.Comb):
    def act_team(self, outcomes):
        return [(channel + outcomes[0]) % 9 for channel in self.channels]


@pytest.mark.parametrize(
    ("jammer", "holds"),
    [("comb", True), ("mine.py:Comb", True), (Renamed, True), (Shaky, False), ("uniform", False)],
)
def test_a_jammer_has_to_opt_in(jammer, holds):
    shutil.copy(inspect.getfile(baselines.Comb), "mine.py")
    result = crn_env.evaluate("random", jammer, problem="waterfall", runs=1, max_cycles=9)
    assert ("known answer 1.000" in result._repr_html_()) == holds
    assert ("only an upper bound" in result._repr_html_()) != holds


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"occupancy": "markov"},
        {"occupancy": crn_env.Markov(correlation=0)},
        {"occupancy": crn_env.Bernoulli(changes={5: [0.5] * 16})},
        {"occupancy": "t.csv", "N": 1, "J": 1},
        {"occupancy": Bursty()},
        {"problem": "switching"},
        *({"problem": "waterfall", "jammer": j} for j in ("comb", "sweep", "static", "uniform")),
    ],
)
def test_a_result_without_declarations_gets_those_of_the_built_ins(arguments, trace):
    result = crn_env.evaluate("random", runs=1, max_cycles=9, **arguments)
    assert dataclasses.replace(result, declared=None).declared == result.declared


@pytest.mark.parametrize(("folder", "declared"), [("v1", []), ("v2", ["independent slots"])])
def test_stored_cells_are_judged_by_the_same_rule(folder, declared):
    """The first was played on a trace, and the second on the default backend."""
    [cell] = load_sweep(Path(__file__).parent / "fixtures" / f"results-{folder}").cells
    assert cell.load().declared == declared
    assert "game value" not in cell.load()._repr_html_() or declared


@pytest.mark.parametrize(
    ("arguments", "caveat"),
    [
        ({"presence": [(0, 5)]}, ""),
        ({"occupancy": crn_env.Bernoulli(changes={5: [0.5] * 16})}, ""),
        ({"presence": [(0, 5)], "occupancy": BURSTS}, "independent slots"),
        ({"occupancy": dataclasses.replace(BURSTS, changes={5: [0.5] * 16})}, "independent slots"),
        ({"false_alarm": 0.3}, "perfect sensing"),
    ],
)
def test_regret_is_marked_wherever_its_optimum_may_not_hold(arguments, caveat):
    shown = crn_env.evaluate("random", runs=1, max_cycles=9, **arguments)._repr_html_()
    assert f"optimum is for {caveat}" in shown if caveat else "optimum is for" not in shown


def test_a_footer_says_each_thing_once():
    scenarios = [{"problem": "waterfall"}, {"problem": "bandits"}, {}, {"quality": 0.5}]
    scenarios = [each | {"label": str(n), "max_cycles": 9} for n, each in enumerate(scenarios)]
    plan = {"su": "random", "jammer": ["sweep", "uniform"], "runs": 1, "scenario": scenarios}
    footer = run_sweep(plan, "stored", workers=1)._repr_html_()
    for words in ("Regret is measured", "only an upper bound", "No optimum is known"):
        assert footer.count(words) == 1


def test_a_policy_that_is_told_p_is_said_to_know_the_first_only(crn):
    said = "knows the first p only"
    assert all(said in crn("list", *name).stdout for name in ([], ["oracle"], ["whittle"]))
    game = {"p": [0, 1], "N": 1, "J": 0, "max_cycles": 100, "runs": 1}
    swapped = crn_env.Bernoulli(changes={40: [1, 0]})
    stale = crn_env.evaluate("oracle", occupancy=swapped, **game)
    assert stale.successes <= 40
    assert said in stale._repr_html_()
    assert said not in crn_env.evaluate("oracle", **game)._repr_html_()
    assert said not in crn_env.evaluate("exp3", occupancy=swapped, **game)._repr_html_()
    game |= {"p": [0, 0.5], "J": 1, "occupancy": swapped, "workers": 1}
    assert said in run_tournament("t", "random", "static", **game).setting
