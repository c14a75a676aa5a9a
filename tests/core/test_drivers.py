import numpy as np
import pytest

import crn_env
import policies
from crn_env.engine.episodes import Episodes
from crn_env.evaluation.match import make_match
from crn_env.game.outcomes import WITHHELD
from crn_env.game.seeds import Run
from crn_env.support import plugins

pytestmark = pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")

NAMES = list(plugins.registered(plugins.POLICIES))
PLAIN = {"K": 7, "N": 3, "J": 2, "max_cycles": 400}
OPEN_SETTINGS = PLAIN | {
    "shuffle": True,
    "false_alarm": 0.05,
    "miss": 0.1,
    "presence": [(0, 50, 200), (0, 260), (2, 0, 300)],
    "occupancy": crn_env.Markov(correlation=0.5, changes={150: [0.9, 0.8, 0.7, 0, 0.1, 0.2, 1]}),
}
PHASES = {"T_C": 90, "T_O": 10, "T_J": 30}
PHASES |= {"explore_slots": 40, "compete_slots": 50, "exploit_slots": 20}


def quick(name, **parameters):
    """The policy, with phases short enough that a test sees all of them."""
    known = crn_env.make_policy(name).parameters()
    lengths = {key: slots for key, slots in PHASES.items() if key in known}
    return crn_env.make_policy(name, **lengths, **parameters)


def needs_of(policy):
    """The scenario arguments without which it would be refused."""
    feedback = "full" if policy.feedback == "full" else "sensing"
    return {"silence": policy.needs_silence, "feedback": feedback}


def pairing(policy):
    return (quick("cnj"), policy) if policy.side == "jammer" else (policy, quick("coordinated"))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("scenario", "epoch"), [(PLAIN, None), (OPEN_SETTINGS, 170)])
def test_the_environment_and_the_compiled_loop_agree(name, scenario, epoch):
    su, jammer = pairing(quick(name, epoch=epoch))
    scenario = scenario | needs_of(su)
    env = crn_env.parallel_env(**scenario)
    players = crn_env.Players(env, su=su, jammer=jammer, seed=5)
    observations, _ = env.reset(seed=5)

    match = make_match(su, jammer, **scenario, coordinated=True)
    batch = Episodes(match.scenario, [Run(9), Run(5), Run(5, 1)])
    teams = list(match.teams(batch).values())
    outcomes = np.zeros((400, 5), int)
    for slot in range(400):
        actions = players.act(observations)
        observations, *_ = env.step(actions)
        outcomes[slot] = [row[env.scenario.actions :][:5].argmax() for row in observations.values()]
        batch.advance(1, teams)
        assert batch.actions[1].tolist() == list(actions.values())
        assert (batch.outcomes[1] % WITHHELD).tolist() == outcomes[slot].tolist()

    result = crn_env.evaluate(su, jammer, runs=2, seed=5, **scenario)
    clear = outcomes[:, :3] == crn_env.Outcome.CLEAR
    assert result.su_successes[0].tolist() == clear.sum(axis=0).tolist()
    curve = clear.sum(axis=1).cumsum()
    assert result.curves["successes"][0].tolist() == curve[result.checkpoints - 1].tolist()
    assert result.tail_throughput[0] == pytest.approx(clear[-(400 // 6) :].sum(axis=1).mean())


@pytest.mark.parametrize("name", NAMES)
def test_every_policy_survives_the_corners(name):
    su, jammer = pairing(quick(name))
    for p, N, J in [
        ([0.5], 1, 1),
        ([0] * 3, 3, 3),
        ([1] * 4, 2, 1),
        ([0.2] * 5, 1, 4),
        ([0], 1, 0),
    ]:
        result = crn_env.evaluate(
            su, jammer, p=p, N=N, J=J, max_cycles=1500, runs=3, **needs_of(su)
        )
        assert np.all(result.successes + result.collisions + result.jammed <= N * 1500)
        assert np.isfinite(result.regret).all()
        assert np.isfinite(result.fairness).all()


@pytest.mark.parametrize("name", ["cnj", "cuj", "cnj-star"])
def test_plain_collision_policies_ignore_the_difference(name, stepped):
    su = quick(name)
    told, untold = (stepped(su, su.opponent, **PLAIN, distinguishable=d) for d in (True, False))
    assert np.array_equal(told[0], untold[0])
    assert crn_env.Outcome.JAMMED in told[1]
    assert crn_env.Outcome.JAMMED not in untold[1]


def test_later_resets_are_the_later_runs_of_evaluate():
    su = policies.CDJ(T_C=100)
    env = crn_env.parallel_env(**PLAIN)
    players, regrets = crn_env.Players(env, su, "coordinated"), []
    for seed in (4, None, None):
        observations, _ = env.reset(seed=seed)
        while env.agents:
            players.act(observations)  # asking twice must change nothing
            observations, *_, infos = env.step(players.act(observations))
        regrets.append(infos["su_0"]["regret"])
    result = crn_env.evaluate(su, runs=3, seed=4, **PLAIN)
    assert regrets == pytest.approx(result.regret)
    assert np.array_equal(players.diagnostics()["N_hat"], result.diagnostics["N_hat"][2])


def test_neither_workers_nor_batch_size_change_the_numbers():
    def play(**how):
        return crn_env.evaluate(quick("cuj"), **PLAIN, **how).curves["regret"]

    many = play(runs=70)
    assert np.array_equal(many, play(runs=70, workers=2))
    assert np.array_equal(many[:3], play(runs=3))
    assert not np.array_equal(many[:3], play(runs=3, seed=1))


def test_two_policies_under_one_seed_face_the_same_primary_users():
    def primary_users(su):
        env = crn_env.parallel_env(**PLAIN)
        players = crn_env.Players(env, su, "informed")
        observations, _ = env.reset(seed=2)
        while env.agents:
            observations, *_ = env.step(players.act(observations))
            yield env.state()[:7].tolist()

    assert list(primary_users("random")) == list(primary_users("oracle"))


def test_players_leaves_the_other_side_to_the_caller():
    env = crn_env.parallel_env(**PLAIN)
    observations, _ = env.reset(seed=0)
    assert list(crn_env.Players(env, jammer="informed").act(observations)) == [
        "jammer_0",
        "jammer_1",
    ]


def test_ctrl_c_keeps_the_finished_runs():
    played = []

    def interrupt_in_the_second_batch(slots):
        played.append(slots)
        if sum(played) > 64 * 400:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        crn_env.evaluate("oracle", runs=100, progress=interrupt_in_the_second_batch, **PLAIN)
    assert stop.value.partial_result.runs.tolist() == list(range(64))
