"""The inputs `levels`, `sinr` and `reward`, and the fading and movement that they show."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from scipy import special, stats

import crn_env
from crn_env import SINR, GaussMarkov, Waypoints

pytestmark = pytest.mark.slow


def heard(name, channels, runs=1, jammer="static", **scenario):
    """An input as (runs, slots, SUs, ...), for SUs that sit on these channels."""
    rows = []

    class Recorder:
        def __init__(self):
            rows.append(seen := [])
            self.seen = seen

        def act_team(self, outcomes, levels, sinr=None):
            self.seen.append({"levels": levels, "sinr": sinr}[name])
            return channels

    class WithoutSINR(Recorder):
        def act_team(self, outcomes, levels):
            return super().act_team(outcomes, levels)

    su = Recorder if name == "sinr" else WithoutSINR
    crn_env.evaluate(su, jammer, N=len(channels), runs=runs, **{"J": 0} | scenario)
    return np.array(rows)[:, 1:]


def ratio(decibels):
    return 10 ** (np.asarray(decibels) / 10)


def test_under_the_collision_rule_each_other_sender_adds_a_set_level():
    scenario = {"p": [0, 0, 1, 0], "J": 1, "jammer_modes": [0.5], "max_cycles": 2}
    levels = heard("levels", [1, 1, 0], **scenario)[0, 0]
    assert ratio(levels[0]) == pytest.approx([151, 101, 101, 1])
    assert ratio(levels[2]) == pytest.approx([51, 201, 101, 1])
    assert ratio(heard("levels", [1], level_db=10, **scenario)[0, 0, 0]) == pytest.approx(
        [6, 1, 11, 1]
    )


def test_under_sinr_they_follow_from_the_gains_with_leakage():
    rule = SINR(gains=[[8, 4, 2], [1, 16, 32]], noise=0.5, leakage_db=[-10])
    scenario = {"p": [0, 0, 0, 0, 1], "J": 1, "propagation": rule, "max_cycles": 2}
    levels = ratio(heard("levels", [1, 2], **scenario)[0, 0])
    assert levels[0] == pytest.approx([1 + 4, 1 + 0.4 + 0.8, 1 + 8, 1 + 0.8, 101])
    assert levels[1] == pytest.approx([1 + 64 + 0.2, 1 + 6.4 + 2, 1 + 0.2, 1, 101])
    sinr = heard("sinr", [1, 2], **scenario)[0, 0]
    assert sinr == pytest.approx([8 / (0.5 + 0.4 + 0.2), 16 / (0.5 + 0.1)])


def test_a_jammer_hears_from_where_it_stands():
    rule = SINR(senders=[(0, 0), (0, 100)], receivers=[(10, 0)], path_loss_db=(40, 20), noise=1e-9)
    env = crn_env.parallel_env(p=[0, 0], propagation=rule, features=["levels"])
    env.reset(seed=0)
    newest = env.step({"su_0": 0, "jammer_0": 1})[0]["jammer_0"][7:9]
    assert ratio(80 * newest) == pytest.approx([1 + 20 * 1e-8 / 1e-9, 1], rel=1e-5)


@pytest.mark.parametrize("samples", [1, 10])
def test_an_energy_detector_has_its_false_alarms_and_detections(samples, assert_mean):
    scenario = {"p": [0, 1], "level_db": 0, "detector_samples": samples, "max_cycles": 20_000}
    energy = ratio(heard("levels", [0], **scenario)[0, :, 0])
    expected = special.gammaincc(samples, samples * 1.4206 / np.array([1, 2]))
    assert samples == 1 or expected == pytest.approx([0.1, 0.8199], abs=1e-4)
    assert_mean(energy > 1.4206, expected)
    assert stats.kstest(energy[:, 0] * samples, stats.gamma(samples).cdf).pvalue > 1e-3


@pytest.mark.parametrize("fading", ["rayleigh", "rician"])
def test_fading_with_a_memory_keeps_its_distribution(fading, assert_mean):
    def successes(correlation):
        rule = SINR(gains=[[1, 0.3]], noise=0.1, fading=fading, fading_correlation=correlation)
        scenario = {"p": [0], "propagation": rule, "max_cycles": 1000, "runs": 200}
        return crn_env.evaluate("random", "static", **scenario).successes

    independent = successes(0)
    for correlation in (0.01, 0.95, 1):
        assert_mean(successes(correlation), independent.mean(), stats.sem(independent))
    assert set(successes(1)) == {0, 1000}


def test_the_powers_of_slots_m_apart_have_a_correlation_of_rho_to_the_2m(assert_mean):
    rule = SINR(gains=[[1]], noise=1, fading="rayleigh", fading_correlation=0.9)
    power = heard("sinr", [0], runs=24, p=[0], propagation=rule, max_cycles=1500)[..., 0]
    assert_mean(power.mean(axis=1), 1)
    for lag in (0, 1, 3, 10):  # an exponential power has a mean and a variance of 1
        products = (power[:, lag:] - 1) * (power[:, : power.shape[1] - lag] - 1)
        assert_mean(products.mean(axis=1), 0.9 ** (2 * lag))


def test_levels_show_the_same_fading_that_decided_the_slot():
    rule = SINR(gains=[[1e9, 1]], noise=1e-3, fading="rayleigh")
    scenario = {"p": [0], "J": 1, "propagation": rule, "max_cycles": 300}
    levels, sinr = (heard(name, [0], **scenario).ravel() for name in ("levels", "sinr"))
    alone = heard("sinr", [0], **scenario | {"jammer_modes": [1e-30]}).ravel()
    assert alone / sinr == pytest.approx(ratio(levels))


@pytest.mark.parametrize(
    "mobility",
    [
        GaussMarkov(speed=3, area=(70, 70), receivers="free"),
        Waypoints(np.random.default_rng(0).uniform(0, 70, (5, 5, 2)), every=20),
        np.random.default_rng(0).uniform(0, 70, (60, 3, 2)),
    ],
)
def test_the_gains_follow_the_paths(mobility):
    rule = SINR.random_links(2, 1, mobility=mobility)
    sinr = heard("sinr", [0, 0], runs=2, p=[0, 0], J=1, propagation=rule, max_cycles=60, seed=4)[1]
    places = rule.paths(59, seed=4, run=1)
    metres = np.linalg.norm(places[:, 3:, None] - places[:, None, :3], axis=-1).clip(min=1)
    gains = 20 * ratio(-41 - 22.7 * np.log10(metres))
    own = gains[:, [0, 1], [0, 1]]
    assert sinr == pytest.approx(own / (1e-8 + gains.sum(axis=2) - own), rel=1e-5)
    assert places[0, 0].tolist() != places[-1, 0].tolist()


def test_waypoints_are_joined_by_straight_lines():
    route = Waypoints([[(0, 0)], [(4, 8)]], every=4, loop=True)
    places = SINR(senders=[(9, 9)], receivers=[(1, 2)], mobility=route).paths(10)
    assert places[:, 0, 0].tolist() == [0, 1, 2, 3, 4, 3, 2, 1, 0, 1]
    assert (places[:, 1] == (1, 2)).all()


def test_gauss_markov_speeds_and_headings_have_their_mean_spread_and_memory(assert_mean):
    model = GaussMarkov(speed=2, memory=0.8, speed_spread=0.1, heading_spread=0.2, area=(1e6, 1e6))
    rule = SINR(senders=[(5e5, 5e5)], receivers=[(0, 0)], mobility=model)
    steps = np.array([np.diff(rule.paths(3000, run=run)[:, 0], axis=0) for run in range(40)])
    velocity = steps @ [1, 1j]
    course = velocity.mean(axis=1, keepdims=True)
    for wander in ((abs(velocity) - 2) / 0.2, np.angle(velocity / course) / 0.2):
        assert_mean((wander**2).mean(axis=1), 1)
        assert_mean((wander[:, 1:] * wander[:, :-1]).mean(axis=1), 0.8)
    assert stats.kstest(np.angle(course[:, 0]), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_radios_stay_in_the_area_and_fill_it(assert_mean):
    model = GaussMarkov(speed=10, speed_spread=1, area=(100, 50), jammers=False)
    rule = SINR.random_links(1, 1, side=(100, 50), mobility=model)
    sender, jammer, receiver = np.stack(
        [rule.paths(2000, run=run) for run in range(30)], 2
    ).swapaxes(0, 1)
    assert ((sender >= 0) & (sender <= (100, 50))).all()
    assert_mean((sender[500:] < (25, 12.5)).mean(axis=0), 0.25)
    assert (jammer == jammer[0]).all()
    assert np.ptp(receiver - sender, axis=0).max() < 1e-6


def test_the_paths_are_drawn():
    rule = crn_env.parallel_env(problem="uav").scenario.propagation
    drawn = [line.get_xydata().tolist() for line in rule.plot(slots=50, seed=3).lines]
    assert all(path.tolist() in drawn for path in rule.paths(50, seed=3).swapaxes(0, 1))


PLACED = {"senders": [(0, 0), (9, 9)], "receivers": [(1, 1)]}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"fading": "rayleigh", "fading_correlation": 1.1}, "from 0 to 1"),
        ({"fading": "rayleigh", "fading_correlation": np.nan}, "from 0 to 1"),
        ({"fading_correlation": 0.5}, "needs fading"),
        ({"leakage_db": [17]}, "from -300 to 0"),
        ({"leakage_db": [[-17]]}, "from -300 to 0"),
        ({"mobility": "brownian"}, "Unknown mobility"),
        ({"mobility": {"speed": -1}}, "speed"),
        ({"mobility": {"speed": 300}}, "metres a slot"),
        ({"mobility": {"area": (8, 8)}}, r"starts at \(9.0, 9.0\), outside"),
        ({"mobility": np.zeros((9, 2))}, "array of shape"),
        ({"mobility": [[(0, 0)], [(0, 0), (1, 1)]]}, "array of shape"),
        ({"mobility": np.zeros((9, 4, 2))}, r"need \(waypoints, 2, 2\)"),
        ({"mobility": np.zeros((9, 2, 3))}, r"need \(waypoints, 2, 2\)"),
        ({"mobility": np.full((9, 2, 2), np.nan)}, "must be finite"),
        ({"mobility": np.zeros((9, 2, 2))}, "end after 9 slots"),
        ({"mobility": np.zeros((2**20, 2, 2))}, "Thin them out"),
        ({"mobility": {}, "gains": [[1, 1]], "senders": None, "receivers": None}, "and not gains"),
    ],
)
def test_bad_physics_is_refused(parameters, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.parallel_env(propagation=PLACED | parameters)


def test_an_input_that_cannot_be_measured_is_refused():
    with pytest.raises(crn_env.CrnError, match="uses sinr, which needs"):
        heard("sinr", [0], K=2)
    with pytest.raises(crn_env.CrnError, match="uses levels, which needs"):
        crn_env.parallel_env(propagation=SINR(gains=[[1]], noise=0), features=["levels"])


def test_a_default_hides_a_new_input_with_a_warning():
    class Quantiser:
        def act(self, outcome, levels=3):
            return levels

    with pytest.warns(UserWarning, match="not given the input levels"):
        result = crn_env.evaluate(Quantiser, p=[1, 1, 1, 0], N=1, J=0, max_cycles=5, runs=1)
    assert (result.successes.tolist(), result.su["uses"]) == ([5], [])


@pytest.mark.parametrize("side", ["su", "jammer"])
@pytest.mark.parametrize("reward", ["regret", "local", crn_env.Reward(hop=-1)], ids=str)
def test_a_policy_gets_the_reward_that_the_environment_pays(side, reward):
    class Counter:
        def __init__(self, rng):
            self.rng, self.total = rng, 0.0

        def act(self, outcome, reward):
            self.total += reward
            return self.rng.integers(3)

        def diagnostics(self):
            return {"total": self.total}

    scenario = {"K": 3, "N": 2, "J": 1, "reward": reward, "max_cycles": 60, "coordinated": True}
    sides = {"su": "random", "jammer": "uniform", side: Counter}
    env = crn_env.parallel_env(**scenario)
    players, (observations, _), paid = crn_env.Players(env, **sides), env.reset(seed=0), []
    while env.agents:
        observations, rewards, *_ = env.step(players.act(observations))
        paid.append(rewards[f"{side}_0"])
    result = crn_env.evaluate(**sides, runs=1, **scenario)
    found = result.diagnostics if side == "su" else result.jammer_diagnostics
    assert found["total"][0, 0] == pytest.approx(sum(paid[:-1]))
    assert any(paid)


@pytest.fixture
def power_table(tmp_path):
    """Levels above a floor of -100 dBm. Its 70,000 slots fill more than one block."""
    rng = np.random.default_rng(0)
    levels = rng.normal(0, 0.3, (70_000, 3)) + (rng.random((70_000, 3)) < 0.3) * [12, 25, 40]
    np.save(tmp_path / "dbm.npy", levels - 100)
    np.save(tmp_path / "watts.npy", ratio(levels - 130))
    return tmp_path, levels


@crn_env.compiled
class Adder:
    def __init__(self, K):
        self.total = np.zeros(K)

    def act(self, outcome, levels, clock):
        self.total += levels * (clock % 7)
        return 0

    def diagnostics(self):
        return {"total": self.total}


def test_from_a_trace_they_are_what_was_measured(power_table):
    folder, levels = power_table
    trace = crn_env.Trace(folder / "dbm.npy", threshold=-95, floor=-100)
    game = {"N": 1, "J": 0, "max_cycles": len(levels), "runs": 3, "detector_samples": 2}
    expected = (np.arange(1, len(levels)) % 7) @ levels[:-1]
    totals = crn_env.evaluate(Adder, occupancy=trace, **game).diagnostics["total"][:, 0]
    assert totals == pytest.approx(np.tile(expected, (3, 1)))
    shuffled = crn_env.evaluate(Adder, occupancy=trace, shuffle=True, **game).diagnostics["total"]
    assert np.sort(shuffled[:, 0]) == pytest.approx(totals)
    assert not np.allclose(shuffled[:, 0], totals)

    for name, threshold in (("dbm.npy", -95), ("watts.npy", 10**-12.5)):
        estimated = crn_env.Trace(folder / name, threshold=threshold)
        found = heard("levels", [0], occupancy=estimated, max_cycles=50)[0, :, 0]
        assert found == pytest.approx(levels[:49], abs=0.02)


def test_other_radios_add_to_what_was_measured_and_a_copy_hears_the_same(power_table):
    folder, levels = power_table
    trace = crn_env.Trace(folder / "dbm.npy", threshold=-95, floor=-100)
    env = crn_env.parallel_env(N=2, J=0, occupancy=trace, features=["levels"])
    env.reset(seed=0)
    env.step({"su_0": 0, "su_1": 1})
    for each in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env):
        for row in levels[1:9]:
            newest = each.step({"su_0": 0, "su_1": 1})[0]["su_0"][8:11]
            expected = 10 * np.log10(ratio(row) + np.array([0, 100 * (row[1] < 5), 0]))
            assert 80 * newest == pytest.approx(expected.clip(min=0), abs=1e-4)


def test_a_trace_whose_levels_are_in_doubt_is_refused_only_where_they_are_used(tmp_path):
    np.save(tmp_path / "odd.npy", [[3.0, 30], [30, 3], [3, 3]])
    trace = crn_env.Trace(tmp_path / "odd.npy", threshold=10)
    game = {"occupancy": trace, "max_cycles": 3}
    assert crn_env.evaluate("random", N=1, J=0, **game).successes.any()
    with pytest.raises(crn_env.CrnError, match="--scale db"):
        heard("levels", [0], **game)
    game["occupancy"] = dataclasses.replace(trace, scale="linear")
    assert heard("levels", [0], **game)[0, 0, 0] == pytest.approx([0, 10])
    game["occupancy"] = dataclasses.replace(trace, scale="db", threshold=2)
    with pytest.warns(UserWarning), pytest.raises(crn_env.CrnError, match="--floor"):
        heard("levels", [0], **game)


def test_the_waterfall_shows_levels(crn):
    flags = "watch --su random -p 0,1 -N 1 -J 0 --slots 1 --fps 1000"
    assert crn(f"{flags} --show-levels").stdout.split()[-2:] == ["0", "20"]
    pictures = []
    for features in ([], ["levels"]):
        env = crn_env.parallel_env(p=[0, 1], N=1, J=0, features=features, render_mode="rgb_array")
        env.reset(seed=0)
        env.step({"su_0": 0})
        pictures.append(env.render())
    assert pictures[1].shape[1] > pictures[0].shape[1]


def test_a_floor_above_the_threshold_is_refused_and_a_gap_counts_as_noise(tmp_path):
    np.save(tmp_path / "watts.npy", [[0, 1e-8], [1e-10, 1e-10]])
    trace = crn_env.Trace(tmp_path / "watts.npy", threshold=1e-9, floor=1e-10)
    assert heard("levels", [0], occupancy=trace, max_cycles=2)[0, 0, 0] == pytest.approx([0, 20])
    with pytest.raises(crn_env.CrnError, match="below the threshold"):
        heard("levels", [0], occupancy=dataclasses.replace(trace, floor=1), max_cycles=2)


def test_paths_come_from_a_file_and_set_the_starting_places(run_as_json):
    paths = np.random.default_rng(0).uniform(0, 200, (20, 6, 2))
    np.save("paths.npy", paths)
    [found] = run_as_json("--problem uav --su random --mobility paths.npy --max-cycles 20 --runs 1")
    rule = found["scenario"]["propagation"]
    assert (rule["mobility"]["positions"], rule["senders"]) == (paths.tolist(), paths[0].tolist())
