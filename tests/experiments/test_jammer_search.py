"""The search alone, on made-up scores whose lowest point is known."""

import numpy as np
import pytest

from crn_env import CrnError
from crn_env.experiments.search.allowance import Allowance
from crn_env.experiments.search.candidates import Switch, Tactic, tunable
from crn_env.experiments.search.stages import Search

PLAIN = ["static", "uniform", "listener", "bandit"]


def searched(score, installed, budget, allowance=None):
    def play(entries):
        return [[score(candidate, run) for run in runs] for candidate, runs in entries]

    search = Search(play, 30_000, 0, allowance or Allowance(budget))
    return search, search.worst(installed)


def weights_of(candidate):
    is_tunable = isinstance(candidate, Tactic) and candidate.source == "tunable"
    return dict(tunable(dict(candidate.positions)).positions) if is_tunable else {}


def test_it_finds_a_switch_that_its_opening_rounds_lack():
    """The scores are a noisy valley around slot 14,300, between two slots that it tries first."""
    rng = np.random.default_rng(0)

    def score(candidate, run):
        is_ambush = isinstance(candidate, Switch) and candidate.first == Tactic("static")
        return rng.normal(
            min(0.5 + abs(candidate.at - 14_300) / 30_000, 1) if is_ambush else 1, 0.01
        )

    search, worst = searched(score, PLAIN, 600)
    assert worst.at == pytest.approx(14_300, abs=300)
    assert sum(map(len, search.scores.values())) == pytest.approx(600, abs=30)


def test_where_runs_differ_widely_one_misleading_run_does_not_pick_the_jammer():
    """`static` does twice the harm of any other jammer, but in run 0 it seems to do least."""
    luck = np.random.default_rng(0).uniform(0.2, 1, 100)

    def score(candidate, run):
        return luck[run] * ((0.5 if run else 1.1) if candidate == Tactic("static") else 1)

    assert searched(score, ["uniform", "static"], 150)[1] == Tactic("static")


def test_restarts_agree_on_a_broad_bowl_whose_bottom_they_reach():
    rng = np.random.default_rng(0)

    def score(candidate, run):
        weights = weights_of(candidate)
        distance = np.hypot(weights["tilt"] - 0.8, weights["recent"] - 0.2) if weights else 1
        return rng.normal(1 + distance**2, 0.002)

    search, worst = searched(score, [*PLAIN, "tunable"], 1500)
    assert (weights_of(worst)["tilt"], weights_of(worst)["recent"]) == pytest.approx(
        (0.8, 0.2), abs=0.05
    )
    assert (len(search.trust.agreeing), search.trust.still_falling) == (3, False)


def test_restarts_disagree_where_only_one_starts_in_the_valley():
    def score(candidate, run):
        weights = weights_of(candidate)
        in_valley = weights and max(abs(weights[name] - 0.5) for name in ("tilt", "recent")) < 0.1
        return 0.7 if in_valley and weights["cycle"] == weights["sequence"] == 0.3 else 1.0

    trust = searched(score, [*PLAIN, "tunable"], 600)[0].trust
    assert "random weights" not in trust.agreeing
    assert trust.restarts["random weights"] == 1.0


@pytest.mark.parametrize("budget", [*range(260, 500, 20), 800])
def test_a_slope_that_outlasts_the_budget_is_never_said_to_have_ended(budget):
    def score(candidate, run):
        weights = list(weights_of(candidate).values())
        return 1 + np.abs(np.array(weights) - 0.9).sum() if weights else 20.0

    is_falling = searched(score, [*PLAIN, "tunable"], budget)[0].trust.still_falling
    assert is_falling if budget == 800 else is_falling is not False


def test_a_short_search_tries_every_kind_first_and_counts_what_it_skips():
    search, _ = searched(lambda *_: 1.0, [*PLAIN, "tunable"], 20)
    whole, _ = searched(lambda *_: 1.0, [*PLAIN, "tunable"], 150)
    assert {*map(Tactic, PLAIN)} <= {*search.scores}
    assert search.skipped > 50
    assert whole.skipped == 0


@pytest.mark.parametrize("budget", [20, 50, 150, 400, 1500])
def test_it_keeps_to_its_budget(budget):
    allowance = Allowance(budget)
    searched(lambda *_: 1.0, [*PLAIN, "tunable"], budget, allowance)
    assert 0.9 * budget <= allowance.spent <= 1.02 * budget


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("crn_env.experiments.search.allowance.time.monotonic", lambda: now[0])
    return now


@pytest.mark.parametrize("guess", [0.7, 1, 2])
@pytest.mark.parametrize("minutes", [2, 10])
def test_a_limit_in_minutes_holds_even_if_the_first_guess_of_the_speed_is_off(
    clock, minutes, guess
):
    def one_second_a_run(candidate, run):
        clock[0] += 1
        return 1.0

    said = []
    allowance = Allowance(1500, minutes, said.append)
    allowance.plan(guess, 50)
    searched(one_second_a_run, [*PLAIN, "tunable"], 1500, allowance)
    for runs in allowance.measured_runs(50):
        clock[0] += len(runs)
    assert 0.85 * 60 * minutes <= clock[0] <= 60 * minutes
    assert f"about {minutes} minutes" in said[0]


def test_a_limit_holds_against_one_slow_jammer_that_leads(clock):
    allowance = Allowance(1500, 10, print)
    allowance.plan(0.1, 50)

    def score(candidate, run):
        clock[0] += 20 if candidate == Tactic("static") else 0.1
        allowance.check_clock()
        return 0.5 if candidate == Tactic("static") else 1.0

    assert searched(score, PLAIN, 1500, allowance)[1] == Tactic("static")
    for runs in allowance.measured_runs(50):
        clock[0] += 20 * len(runs)
    assert clock[0] <= 600 + 3 * 20  # the run that was stopped, and the two that always measure


def test_it_owns_up_when_its_estimate_is_far_too_low(clock):
    said = []
    allowance = Allowance(600, None, said.append)
    allowance.plan(0.1, 0)
    clock[0] += 60
    allowance.spend(60)
    assert ["60 seconds" in said[0], "8 minutes" in said[1]] == [True, True]


def test_a_limit_that_is_too_short_names_one_that_will_do(clock):
    with pytest.raises(CrnError, match=r"needs 14\.3 minutes"):
        Allowance(1500, 5).plan(30, 50)
    said = []
    Allowance(1500, 14.3, said.append).plan(30, 50)
    assert "of the 1,500 that the budget allows" in said[0]
