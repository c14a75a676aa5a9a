"""What CONTRIBUTING.md promises of a new input, scenario argument or rule, and what it demands."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import crn_env
import crn_env.rl
import policies
from crn_env.compiler import step
from crn_env.engine.episodes import Episodes
from crn_env.game import arguments, rules
from crn_env.game.inputs import INPUT_FEATURES, INPUTS, Feature, Input
from crn_env.game.premises import IF_AS_THE_PAPER, INDEPENDENT, caveat
from crn_env.game.rules.base import SlotRule, rule_class
from crn_env.game.rules.collision import Collision
from crn_env.game.scenario import ARGUMENTS, ScenarioArguments
from crn_env.game.seeds import Run
from crn_env.game.slot import Medium
from crn_env.game.yardsticks import yardsticks_of
from crn_env.policy import signature
from crn_env.support import plugins

DOCS = Path(__file__).parents[2] / "docs"
GAME = {"K": 5, "N": 3, "J": 2, "max_cycles": 60, "miss": 0.2, "presence": [(1, 7, 40)]}
GAME["propagation"] = crn_env.SINR.random_links(
    3, 2, fading="rayleigh"
)  # so that it has every input


@step
def read_number(medium, radio, out):
    out[0] = 100 * medium.slot + radio


@step
def read_ramp(medium, radio, out):
    for channel in range(out.size):
        out[channel] = medium.slot + radio / 8 + channel / 64


# With the built-in ones, these cover both types and both sizes.
NEW_INPUTS = {
    "number": Input(read=read_number, shown_as="number", per_channel=False),
    "level": Input(read=read_number, shown_as="level", per_channel=False, is_float=True),
    "ramp": Input(read=read_ramp, shown_as="ramp", is_float=True, feature=Feature(2, 0, 32)),
}


@pytest.fixture
def new_inputs(monkeypatch):
    """As if they stood in `INPUTS` when the lists that follow from it were made."""
    for name, entry in NEW_INPUTS.items():
        monkeypatch.setitem(INPUTS, name, entry)
    monkeypatch.setitem(INPUT_FEATURES, "ramp", NEW_INPUTS["ramp"].feature)
    monkeypatch.setattr(signature, "NAMEABLE", (*INPUTS, "clock"))
    monkeypatch.setattr(arguments, "FEATURES", (*arguments.FEATURES, "ramp"))


ALONE = """
class Alone:
    def __init__(self, K):
        self.K, self.total = K, 0.0

    def act(self, outcome, clock, {name}):
        self.total += np.sum({name} * {weights})
        return int(self.total + clock) % self.K

    def diagnostics(self):
        return {{"total": self.total}}


class Together(Alone):
    def act_team(self, outcomes, clock, {name}):
        self.total += np.sum({name}[-1] * {weights})
        return [int(np.sum(row) + self.total + clock) % self.K for row in {name}]
"""


def through_players(su, **scenario):
    env = crn_env.parallel_env(**scenario)
    players = crn_env.Players(env, su, "uniform")
    observations, _ = env.reset(seed=0)
    while env.agents:
        observations, *_, infos = env.step(players.act(observations))
    return infos["su_0"]["successes"], players.diagnostics()["total"].tolist()


def through_evaluate(su, **scenario):
    result = crn_env.evaluate(su, "uniform", runs=2, **scenario)
    return result.successes[0], result.diagnostics["total"][0].tolist()


@pytest.mark.parametrize("kind", ["Alone", "Together"])
@pytest.mark.parametrize("name", [*INPUTS, *NEW_INPUTS])
def test_an_input_reaches_a_class_alike_in_every_driver(new_inputs, tmp_path, name, kind):
    weights = "np.arange(1, self.K + 1)" if INPUTS[name].per_channel else "1"
    source = "import numpy as np\n" + ALONE.format(name=name, weights=weights)
    (tmp_path / "plain.py").write_text(source)
    (tmp_path / "fast.py").write_text(f"import crn_env\n{source}\ncrn_env.compiled(Alone)")
    plain, fast = (
        crn_env.make_policy(f"{tmp_path / file}:{kind}", epoch=25)
        for file in ("plain.py", "fast.py")
    )
    expected = through_evaluate(plain, **GAME)
    assert any(expected[1]), "It was given nothing but zeros."
    assert through_evaluate(fast, **GAME) == expected
    assert through_players(plain, **GAME) == through_players(fast, **GAME) == expected
    assert INPUTS[name].shown_as in plain.uses

    in_a_pool = crn_env.Pool([fast])
    assert crn_env.evaluate(in_a_pool, "uniform", runs=1, **GAME).successes[0] == expected[0]
    env = crn_env.rl.team_env("jammer", in_a_pool, **GAME)
    jammers = crn_env.parallel_env(**GAME)
    players, (observations, _) = crn_env.Players(jammers, plain, "uniform"), jammers.reset(seed=0)
    env.reset(seed=0)
    while env.agents:
        actions = players.act(observations)
        observations = jammers.step(actions)[0]
        infos = env.step({agent: actions[agent] for agent in env.agents})[-1]
    assert infos["jammer_0"]["successes"] == expected[0]


def test_a_class_gets_what_the_input_reads(new_inputs):
    seen = []

    class Recorder:
        def __init__(self, index):
            self.index = index

        def act(self, outcome, ramp, level, number):
            seen.append((self.index, number, level, ramp.tolist()))
            return 0

    crn_env.evaluate(Recorder, K=2, N=2, J=0, max_cycles=2, runs=1)
    assert seen == [
        (0, 0, 0, [0, 0]),
        (1, 0, 0, [0, 0]),
        (0, 100, 100, [1, 1 + 1 / 64]),
        (1, 101, 101, [1.125, 1.125 + 1 / 64]),
    ]
    assert (type(seen[-1][1]), type(seen[-1][2])) == (int, float)


def test_a_network_sees_an_input_as_the_environment_shows_it(new_inputs):
    game = {"K": 2, "N": 1, "J": 0, "max_cycles": 40, "features": ["ramp", "spectrum"]}
    env, batches = crn_env.parallel_env(**game), []
    shown = [env.reset(seed=0)[0]["su_0"]]
    shown += [env.step({"su_0": 0})[0]["su_0"] for _ in range(39)]
    assert shown[3][-4:].tolist() == [3 / 32, (3 + 1 / 64) / 32, 2 / 32, (2 + 1 / 64) / 32]
    assert shown[-1][-4:].tolist() == [1] * 4

    def network(batch):
        batches.append(batch[0].copy())
        return np.zeros(len(batch), int)

    result = crn_env.evaluate(crn_env.ObservationPolicy(network), runs=1, **game)
    assert np.array_equal(batches, shown)
    assert result.su["uses"] == ["spectrum", "ramp"]


def test_an_input_that_no_theory_allows_for_voids_the_known_answer(new_inputs):
    assert crn_env.known_answer(problem="gilbert-elliott", features=["ramp"]) is None
    assert crn_env.known_answer(problem="bandits", features=["ramp"]) is not None


def test_the_manual_explains_just_the_inputs_that_there_are():
    page = (DOCS / "writing-a-policy.md").read_text(encoding="utf-8")
    section = page.partition("## What `act` is given")[2].partition("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == set(signature.NAMEABLE)


def test_the_manual_explains_each_feature():
    page = (DOCS / "environment.md").read_text(encoding="utf-8")
    assert [
        name for name in arguments.FEATURES if not re.search(rf'^\| `"?{name}"?`', page, re.M)
    ] == []


def test_only_a_class_that_says_so_itself_has_one_receiver():
    shapes = []

    class One:
        one_receiver = True

        def act_team(self, outcomes, spectrum):
            shapes.append(spectrum.shape)
            return [0] * len(outcomes)

    class Heir(One):
        def act_team(self, outcomes, spectrum):
            return super().act_team(outcomes, spectrum)

    for su in (One, Heir):
        crn_env.evaluate(su, K=4, N=3, J=0, max_cycles=1, runs=1)
    assert shapes == [(1, 4), (3, 4)]


def test_a_subclass_of_a_built_in_sets_a_trait_as_a_field_or_a_property():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Loose(policies.Informed):
        coordinated: bool = True

    class Secretive(crn_env.Pool):
        coordinated = False

        @property
        def told(self):
            return [*super().told, "the weather"]

    def played(jammer):
        return crn_env.evaluate("random", jammer, runs=1, max_cycles=5)

    assert played(Loose()).scenario["coordinated"] is True
    assert played(Loose(coordinated=False)).scenario["coordinated"] is False
    result = played(Secretive(["static"]))
    assert (result.scenario["coordinated"], result.jammer["told"]) == (False, ["p", "the weather"])


def test_an_argument_that_no_whitelist_names_voids_the_yardsticks():
    described = crn_env.evaluate("random", "uniform", runs=1, max_cycles=1).scenario
    assert caveat(described, [INDEPENDENT], (), answered=False) == ""
    assert "game_value" in yardsticks_of(described, None)
    described |= {"erasure": 0.5}
    assert caveat(described, [INDEPENDENT], (), answered=False) == IF_AS_THE_PAPER
    assert yardsticks_of(described, None) == {}


def test_a_subclass_of_a_rule_does_not_inherit_its_yardsticks():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Capture(Collision):
        pass

    class Shadowed(crn_env.SINR):
        def packed(self):
            raise NotImplementedError

    class Described(crn_env.SINR):
        def summary(self):
            return "Only its words differ."

    with pytest.raises(crn_env.CrnError, match="collision rule"):
        crn_env.game_value(propagation=Capture())
    assert crn_env.known_answer(problem="bandits", propagation=Capture()) is None
    assert crn_env.known_answer(propagation=Described(gains=[[1]])) is not None
    assert crn_env.known_answer(propagation=Shadowed(gains=[[1]])) is None


@pytest.mark.parametrize("name", [name for name in ARGUMENTS if name != "render_mode"])
def test_each_argument_has_a_flag(crn, name):
    assert re.search(rf"--{name.replace('_', '-')}\b", crn("run --help").stdout)


def test_each_argument_is_known_to_editors_and_explained():
    assert set(ScenarioArguments.__annotations__) == set(ARGUMENTS), "Mend ScenarioOptions."
    unexplained = [
        name for name in ARGUMENTS if f"    {name}: " not in crn_env.parallel_env.__doc__
    ]
    assert not unexplained, "Explain these in the docstring of parallel_env."


def test_each_key_of_the_medium_differs_by_run_and_seed_though_nothing_asks_for_it():
    runs = [Run(0, 0), Run(0, 1), Run(1, 0)]
    with Episodes(crn_env.parallel_env().scenario, runs) as episodes:
        keys = [episodes.games[name] for name in Medium.__annotations__ if name.endswith("_key")]
    assert np.unique(keys).size == np.size(keys) >= 12


def test_a_new_argument_goes_last_so_that_users_parameters_keep_their_flags():
    released = "K N J p max_cycles distinguishable coordinated reward occupancy shuffle false_alarm"
    released += " miss presence features render_mode silence feedback quality propagation problem"
    assert list(ARGUMENTS)[:20] == released.split()


def test_every_rule_is_registered():
    found = pkgutil.iter_modules(rules.__path__, f"{rules.__name__}.")
    modules = [importlib.import_module(module.name) for module in found]
    defined = {
        f"{cls.__module__}:{cls.__name__}"
        for module in modules
        for _, cls in inspect.getmembers(module, inspect.isclass)
        if issubclass(cls, SlotRule) and cls is not SlotRule
    }
    registered = set(plugins.registered(plugins.RULES).values())
    assert defined == registered, "Name each rule in pyproject.toml, and install again."


@pytest.mark.parametrize("name", plugins.registered(plugins.RULES))
def test_a_rule_checks_its_parameters(name):
    rule = rule_class(name)
    needed = {"gains": [[1]]} if rule is crn_env.SINR else {}
    for parameter in rule.parameter_names():
        with pytest.raises(crn_env.CrnError):
            rule(**needed | {parameter: "nonsense"})
