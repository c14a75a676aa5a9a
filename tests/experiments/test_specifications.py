"""A policy or a backend is written the same way in Python and in a sweep."""

import pytest

import crn_env
from crn_env.experiments import run_sweep

SCENARIO = {"K": 4, "N": 2, "J": 1, "max_cycles": 5}


def in_a_sweep(su="random", **scenario):
    document = {"su": [su], "jammer": "uniform", "runs": 1, "scenario": SCENARIO | scenario}
    return run_sweep(document, "out", workers=1).result()


def in_python(su="random", **scenario):
    return crn_env.evaluate(su, "uniform", runs=1, **SCENARIO | scenario)


at_every_entrance = pytest.mark.parametrize("play", [in_a_sweep, in_python])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@at_every_entrance
@pytest.mark.parametrize(
    ("su", "name"),
    [
        ({"Name": "random"}, "random"),
        ({"name": {"name": "pool", "members": "oracle"}, "members": "random"}, "pool of random"),
        ({"name": "pool", "members": "random, oracle"}, "pool of random, oracle"),
        ({"name": "pool", "members": {"name": "random"}}, "pool of random"),
        ({"name": "pool", "members": {"random": 0}.keys()}, "pool of random"),
        ({"name": "pool", "members": {"random", "oracle"}}, "pool of oracle, random"),
        ({"name": "mixed", "parts": "random:1, oracle:1"}, "1 random + 1 oracle"),
        ({"name": "mixed", "parts": {"random": 1, "oracle": 1}}, "1 random + 1 oracle"),
    ],
)
def test_each_form_of_a_policy_is_read(play, su, name):
    assert play(su).su["name"] == name


@at_every_entrance
@pytest.mark.parametrize(
    ("su", "reason"),
    [
        ({"epoch": 5}, "needs a name"),
        ({"name": "random", 5: 5}, "Unknown .* parameter"),
        ({"name": "pool", "members": []}, "must list 1 to 1000"),
        ({"name": "pool", "members": range(10**30)}, "must list 1 to 1000"),
        ({"name": "mixed", "parts": "random"}, "a policy and its radios"),
    ],
)
def test_each_fault_of_a_policy_is_refused(play, su, reason):
    with pytest.raises(crn_env.CrnError, match=reason):
        play(su)


@at_every_entrance
def test_a_backend_follows_the_same_rules(play):
    assert play(occupancy={"NAME": "markov"}).scenario["occupancy"]["name"] == "markov"
    with pytest.raises(crn_env.CrnError, match="needs a name"):
        play(occupancy={"path": "a.csv"})
    with pytest.raises(crn_env.CrnError, match="Did you mean 'path'"):
        play(occupancy={"name": "trace", "paht": "a.csv"})


@pytest.mark.parametrize("argument", ["su", "occupancy", "quality"])
def test_a_path_in_an_unknown_home_is_a_missing_file(argument):
    name = "~no-such-user/a.zip" if argument == "su" else "~no-such-user/a.csv"
    with pytest.raises(crn_env.CrnError, match="~no-such-user"):
        in_a_sweep(**{argument: name})


def test_a_trace_in_an_unknown_home_is_a_missing_file():
    with pytest.raises(crn_env.CrnError, match="~no-such-user"):
        in_python(occupancy="~no-such-user/a.csv")
