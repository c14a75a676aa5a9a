"""The libraries' own checkers, with every warning an error."""

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import crn_env
from crn_env.rl import team_env

pytestmark = pytest.mark.filterwarnings("error")

GYMNASIUM_IDS = [name for name in gymnasium.registry if name.startswith("crn_env/")]


@pytest.fixture(params=["default", "every feature"])
def game(request, all_features):
    full = {"K": 6, "N": 3, "J": 2, "features": all_features, "warm_start": 20, "shuffle": True}
    return {} if request.param == "default" else full


def test_each_side_is_registered_for_one_radio_and_for_a_team():
    names = ("SU", "Jammer", "SUTeam", "JammerTeam")
    assert set(GYMNASIUM_IDS) == {f"crn_env/{name}-v0" for name in names}


@pytest.mark.parametrize("name", GYMNASIUM_IDS)
def test_gymnasium(name, game):
    check_env(gymnasium.make(f"crn_env:{name}", **game).unwrapped)


@pytest.mark.parametrize("name", GYMNASIUM_IDS)
def test_stable_baselines3(name, game):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gymnasium.make(name, **game), skip_render_check=False)


@pytest.mark.parametrize("side", ["su", "jammer"])
def test_pettingzoo(side, game):
    parallel_api_test(team_env(side, **game), num_cycles=60)
    parallel_seed_test(lambda: team_env(side, **game), num_cycles=30)


def test_every_problem_passes_all_three(problem):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    has_jammers = crn_env.parallel_env(problem=problem).scenario.J > 0
    for name in GYMNASIUM_IDS:
        if has_jammers or "SU" in name:
            check_env(gymnasium.make(name, problem=problem).unwrapped, skip_render_check=True)
            checker.check_env(gymnasium.make(name, problem=problem))
    parallel_api_test(team_env("su", problem=problem), num_cycles=20)
