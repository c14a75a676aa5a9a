"""A share or a plot says what it was measured from, and what it leaves out."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import crn_env
from crn_env.experiments import SUITE, run_suite, run_sweep, run_tournament
from crn_env.experiments.tournament.tables import standings_grid
from crn_env.reporting.heat_map import heat_map

QUICK = {"su": "random", "jammer": "uniform", "runs": 2, "max_cycles": 20, "workers": 1}


@pytest.fixture(autouse=True)
def _no_pages(monkeypatch):
    monkeypatch.setattr("crn_env.experiments.tournament.running.write_standings", lambda _: None)


def test_a_suite_off_the_papers_model_says_so():
    usual = f"{len(SUITE)} scenarios; channels shuffled; jamming looks like a collision; means"
    assert run_suite("usual", **QUICK).setting.startswith(usual)
    setting = run_suite("other", false_alarm=0.3, **QUICK).setting
    assert "if the paper's assumptions held; false_alarm=0.3;" in setting


def test_a_tournament_names_what_departs_from_the_usual_game():
    played = run_tournament("out", miss=0.5, occupancy="markov", presence=[(0, 5)], **QUICK)
    assert "; miss=0.5, occupancy=markov, SUs join or leave;" in played.setting
    heat_map(standings_grid(played.leaderboard, r"$\nope$"), "").draw_without_rendering()


def test_the_luck_of_drawing_p_does_not_widen_a_shares_interval():
    """One SU and one jammer on two channels: the game value is q1 q2 / (q1 + q2)."""
    drawn = {"name": "bernoulli", "p_range": (0, 0.9)}
    given = QUICK | {"runs": 30, "max_cycles": 3000, "occupancy": drawn}
    played = run_tournament("out", K=2, N=1, J=1, **given)
    result, (standing,) = played.sweep.result(), played.standings
    idle = 1 - result.drawn_p
    values, made = idle.prod(axis=1) / idle.sum(axis=1), result.successes / 3000
    share = made.mean() / values.mean()
    others = (made.sum() - made) / (values.sum() - values)  # the jackknife's
    margin = stats.t.ppf(0.975, 29) * np.sqrt(29 * others.var())
    assert played.game_value == pytest.approx(values.mean())
    assert standing.whole_run_shares["uniform"] == pytest.approx(share)
    assert standing.whole_run_margins["uniform"] == pytest.approx(margin, rel=0.05)
    assert "mean game value" in played.setting


def swept(**document):
    scenario = {"max_cycles": 20} | document.pop("scenario", {})
    return run_sweep({"runs": 2, "scenario": scenario, **document}, "out", workers=1)


def test_a_plot_warns_of_cells_that_lack_its_axis():
    sweep = swept(group=[{"su": "random", "jammer": "static"}, {"su": "oracle"}])
    with pytest.warns(UserWarning, match="leaves out 1 of 2 cells"):
        sweep.plot(x="jammer", ax=Figure().subplots())


def test_regret_from_two_optima_is_labelled_so():
    scenario = {"problem": "gilbert-elliott"}
    sweep = swept(su="random", jammer="uniform", scenario=scenario, grid={"J": [0, 1, 2]})
    assert crn_env.known_answer(**scenario)
    assert "known answer" in sweep.plot("regret", ax=Figure().subplots()).get_ylabel()
    assert sweep.select(J=[1, 2]).plot("regret", ax=Figure().subplots()).get_ylabel() == "regret"


@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_a_caption_names_a_jammer_whose_defaults_change_along_the_axis(crn):
    swept(su="myopic", grid={"K": [9, 12]})
    caption = crn("report", "out", "--plot", "a.svg").stdout
    assert caption.rstrip().rstrip(".").endswith("; the jammer is coordinated")
