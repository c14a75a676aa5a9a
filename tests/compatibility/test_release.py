"""A program written against a release keeps working, and gets the same numbers from a seed."""

import importlib
import json
import pickle
from importlib.metadata import distribution
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import crn_env
from crn_env.game.problems import PROBLEMS
from crn_env.game.scenario import SCENARIO_ARGUMENTS

HERE = Path(__file__).parent
PROGRAMS = {"9ec4f9e": "program", "80105a1": "program_80105a1"}
RECORDED = {
    release: json.loads((HERE / "fixtures" / f"results-{release}.json").read_text())
    for release in PROGRAMS
}
UNRELEASED = json.loads((HERE / "unreleased.json").read_text())
NEEDS = {"occupancy/recording": "sigmf"}


@pytest.fixture(scope="module")
def programs():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        yield {release: importlib.import_module(name) for release, name in PROGRAMS.items()}


def differences(recorded, found, place=""):
    """Later versions may add keys. Floats may round differently on another CPU or NumPy."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, value in recorded.items():
            yield from differences(value, found.get(key, "nothing"), f"{place}/{key}")
    elif isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        for index, pair in enumerate(zip(recorded, found, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif found != (close_to(recorded) if isinstance(recorded, float) else recorded):
        yield f"{place}: recorded {recorded!r}, found {found!r}"


def close_to(number):
    return pytest.approx(number, rel=1e-7, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RECORDED for name in RECORDED[r]])
def test_seeded_results_are_those_of_the_release(programs, release, name):
    if name in NEEDS:
        pytest.importorskip(NEEDS[name])
    found = programs[release].results_of(programs[release].cases()[name])
    assert list(differences(RECORDED[release][name], found)) == []


@pytest.mark.parametrize("release", PROGRAMS)
def test_every_case_is_recorded(programs, release):
    assert list(programs[release].cases()) == list(RECORDED[release])


def test_what_is_not_yet_released_acts_and_keeps_its_numbers(programs):
    program = programs["80105a1"]

    def played(**changes):
        return program.results_of(lambda: program.in_two_drivers(**changes))

    usual = played()
    assert not list(differences(usual, played()))
    for name, case in UNRELEASED.items():
        if "match" in case:
            found = program.results_of(lambda case=case: program.evaluated(**case["match"]))
        else:
            found = played(**case["scenario"])
        assert list(differences(usual, found)), f"{name} changes nothing in the game."
        if name.startswith("rules/"):
            jammers = crn_env.MixedTeam([("uniform", program.SHORT["J"])])
            result = crn_env.evaluate("random", jammers, **program.SHORT | case["scenario"])
            assert np.any([*result.jammer_parts.values()]), f"{name} does not fill in `harm`."
        assert "results" in case, f'Add to {name}: "results": {json.dumps(found)}'
        assert list(differences(case["results"], found)) == []


def test_every_registered_name_has_a_record():
    """A new name needs a case in unreleased.json, or in a release's program."""
    names = {
        f"{point.group.removeprefix('crn_env.')}/{point.name}"
        for point in distribution("crn-env").entry_points
        if point.group not in ("console_scripts", "crn_env.commands", "crn_env.occupancy_files")
    }
    names |= {f"problems/{name}" for name in PROBLEMS}
    names |= {f"arguments/{name}" for name in SCENARIO_ARGUMENTS}
    records = [*RECORDED.values(), UNRELEASED]
    pinned = {"/".join(case.split("/")[:2]) for cases in records for case in cases}
    assert names - pinned == {"occupancy/usrp"}  # no seed decides what a live radio hears


def test_what_a_user_pickled_with_a_release_opens():
    held = pickle.loads((HERE / "fixtures" / "objects-80105a1.pickle").read_bytes())
    [(_, outcome)] = held["table"]
    assert outcome is crn_env.Outcome.CLEAR
    assert (held["reward"], held["rule"]) == (crn_env.Reward(hop=-1), crn_env.SINR(gains=[[2.0]]))
    assert gymnasium.make(held["spec"]).action_space.n == 16
    game = {"K": 4, "N": 2, "J": 1, "max_cycles": 200, "runs": 1}
    assert crn_env.evaluate(held["network"], "uniform", **game).su["told"] == ["ranking"]
    from_file = str(HERE.parent / "rl" / "fixtures" / "aloha-v2.zip")
    pickled, read = (
        crn_env.evaluate(su, problem="aloha", max_cycles=200) for su in (held["model"], from_file)
    )
    assert pickled.successes.tolist() == read.successes.tolist()


def test_the_comparison_notices_a_change():
    recorded = {"counts": [1, 2], "rate": 0.5}
    assert not list(differences(recorded, {"counts": [1, 2], "rate": 0.5 + 1e-9, "new": 1}))
    for found in ({"counts": [1, 3]}, {"counts": [1]}, {"rate": 0.501}, {"rate": None}):
        assert len(list(differences(recorded, recorded | found))) == 1
    assert len(list(differences(recorded, {}))) == 2
