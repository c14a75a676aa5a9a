"""The numbers in figures and standings, against sums done by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.container import BarContainer
from scipy import stats

import crn_env
from crn_env.experiments import Standing, SuiteStanding, run_sweep
from crn_env.experiments.paper import checks
from crn_env.experiments.sweeps import figures
from crn_env.experiments.sweeps.panels import panels_of
from crn_env.experiments.tournament import results as tournaments
from crn_env.experiments.tournament.tables import suite_table


@pytest.fixture
def sweep(small):
    return run_sweep(small, "out", workers=1)


def half_width(values):
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    return (high - low) / 2


def test_the_figure_of_measures_draws_rates_and_paired_differences(sweep):
    panel = panels_of(sweep, "su")[0]
    first, second = (cell.load() for cell in panel.cells)
    failures, _, differences = figures.measures(panel, "").axes
    bars = [bars for bars in failures.containers if isinstance(bars, BarContainer)]
    assert {kind.get_label(): kind[1].get_width() for kind in bars} == pytest.approx(
        {
            "collided with an SU": second.collisions.mean() / 600,
            "jammed": second.jammed.mean() / 600,
        }
    )
    [[(low, _), (high, _)]] = differences.containers[1].lines[2][0].get_segments()
    paired = stats.ttest_rel(second.successes, first.successes).confidence_interval()
    assert (low, high) == pytest.approx(paired)


def test_throughput_is_per_slot_in_windows_of_any_width():
    """One SU alone on an idle channel succeeds in every slot."""
    document = {"su": "random", "scenario": {"p": [0, 0], "N": 1, "J": 0, "max_cycles": 1003}}
    [panel] = panels_of(run_sweep(document, "out", runs=2, workers=1), "su")
    np.testing.assert_allclose(figures.curves(panel, "").axes[1].lines[0].get_ydata(), 1)


def test_each_scenario_has_its_own_yardsticks(sweep):
    [along_J] = panels_of(sweep, "su", "J")
    lines = {line.get_label(): line for line in figures.trends(along_J, "").axes[0].lines}
    values = [crn_env.game_value(K=6, N=3, J=J) for J in (1, 2)]
    assert list(lines["game value"].get_ydata()) == pytest.approx(values)


def test_the_margin_of_a_share_is_a_share_too(sweep):
    played, result = (
        tournaments.ranked_tournament(sweep.select(J=1)),
        sweep.result(su="random", J=1),
    )
    [standing] = [standing for standing in played.standings if standing.su == "random"]
    value = crn_env.game_value(K=6, N=3, J=1)
    assert standing.margins["uniform"] == pytest.approx(half_width(result.tail_throughput) / value)
    whole_run = half_width(result.successes) / 600 / value
    assert standing.whole_run_margins["uniform"] == pytest.approx(whole_run)


def standing(su, whole_run, tail, fairness=1):
    def against(share):
        return {"weak": 2, "strong": share}

    return Standing(su, (), against(tail), {}, fairness, against(whole_run))


def test_the_suites_table_keeps_whole_runs_and_tails_apart():
    scenarios = {"a": standing("x", 0.9, 0.5, 0.8), "b": standing("x", 0.7, 0.6, 0.9)}
    [row] = suite_table([SuiteStanding("x", scenarios)]).rows
    assert row[2:] == ["b, against strong", "80.0", "70.0", "55.0", "50.0", "0.800"]


def test_the_suite_is_ranked_by_the_mean_worst_case(monkeypatch):
    document = {
        "su": ["oracle", "random"],
        "scenario": [{"label": label, "max_cycles": 1} for label in "ab"],
        "jammer": "uniform",
    }
    shares = {"a": {"oracle": 0.7, "random": 1.0}, "b": {"oracle": 0.7, "random": 0.6}}

    def tournament(part):
        own = shares[part.axes["scenario"][0]]
        return SimpleNamespace(standings=[standing(su, x, 1 - x) for su, x in own.items()])

    monkeypatch.setattr(tournaments, "ranked_tournament", tournament)
    suite = tournaments.ranked_suite(run_sweep(document, "out", runs=1, workers=1))
    assert [one.su for one in suite.leaderboard] == ["random", "oracle"]


@pytest.mark.parametrize(("T_C", "expected"), [(20, 2), (29, 2), (30, 3)])
def test_early_regret_is_read_at_the_last_checkpoint_within_the_phase(T_C, expected):
    curves = {"regret": np.array([[1, 2, 3, 4]])}
    result = SimpleNamespace(checkpoints=np.array([10, 20, 30, 40]), curves=curves)
    first = SimpleNamespace(su={"phase_ends": {"CR": T_C}})
    assert checks.EARLY_REGRET.of(result, first).tolist() == [expected]
