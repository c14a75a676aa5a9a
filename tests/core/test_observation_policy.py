import copy
import pickle
import threading

import numpy as np
import pytest
from scipy.special import softmax

import crn_env
from crn_env import ObservationPolicy, Outcome

torch = pytest.importorskip("torch")
nn = torch.nn

GAME = {"K": 6, "N": 3, "J": 2, "max_cycles": 40}
FEATURES = ("id", "statistics")
SIZE = 6 + 5 + 3 + 12


def mlp(inputs=SIZE, outputs=6):
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Dropout(), nn.Linear(64, outputs))


class Recurrent(nn.Module):
    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.cell, self.head = nn.LSTMCell(SIZE, 8), nn.Linear(8, 6)

    def forward(self, observations, state=None):
        state = self.cell(observations, state)
        return 9 * self.head(state[0]), state


@pytest.mark.parametrize("feedback", ["sensing", "full"])
def test_it_gets_the_environments_observations(feedback):
    features, seen = ("id", "statistics", "history", "clock", "spectrum"), []

    def network(rows):
        seen.append(rows.copy())
        return rows.sum(axis=1).astype(int) % 7

    scenario = GAME | {"silence": True, "feedback": feedback, "miss": 0.1}
    crn_env.evaluate(ObservationPolicy(network, features), "bandit", runs=2, **scenario)
    batches, env = list(seen), crn_env.parallel_env(features=features, **scenario)
    jammers = crn_env.Players(env, jammer="bandit")
    observations, _ = env.reset(seed=0)
    for batch in batches:
        rows = np.array(list(observations.values())[:3])
        assert batch.shape == (6, rows.shape[1])
        assert batch[:3].tolist() == rows.tolist()
        actions = dict(zip(env.agents, network(rows), strict=False))
        observations = env.step(actions | jammers.act(observations))[0]


@pytest.mark.parametrize("probabilities", [False, True])
def test_outputs_are_sampled_by_each_radio_alone(stepped, assert_mean, probabilities):
    logits = np.array([0, 1, -np.inf, 2.0]) + 1e4
    row = softmax(logits) if probabilities else logits
    policy = ObservationPolicy(lambda x: np.tile(row, (len(x), 1)), probabilities=probabilities)
    channels, _ = stepped(policy, None, K=4, N=2, J=0, max_cycles=3000)
    assert_mean(np.eye(4)[channels], softmax(logits))
    assert_mean(channels[:, 0] == channels[:, 1], (softmax(logits) ** 2).sum())
    greedy = crn_env.make_policy(policy, greedy=True)
    assert set(stepped(greedy, None, K=4, N=2, J=0, max_cycles=9)[0].ravel()) == {3}


def test_a_recurrent_state_is_carried_and_cleared_at_a_restart(stepped):
    def count(rows, state):
        state = np.zeros(len(rows), int) if state is None else state
        return state % 6, state + 1

    scenario = {"K": 6, "N": 2, "J": 0, "max_cycles": 8, "presence": [(1, 2)]}
    channels, _ = stepped(ObservationPolicy(count, epoch=5), None, **scenario)
    assert channels.T.tolist() == [[0, 1, 2, 3, 4, 0, 1, 2], [0, 0, 0, 1, 2, 0, 1, 2]]


def test_a_torch_networks_output_for_a_run_does_not_depend_on_its_company(evaluate_alone):
    def outputs(evaluate, runs):
        network, seen = mlp(), []
        network.register_forward_hook(lambda _module, _rows, output: seen.append(output))
        policy = ObservationPolicy(network, FEATURES)
        evaluate(policy, "bandit", runs=runs, **GAME | {"max_cycles": 5})
        return seen[-1][3 * 7 : 3 * 8]

    assert torch.equal(outputs(evaluate_alone, 8), outputs(crn_env.evaluate, 50))


def test_one_call_serves_all_the_games_in_training():
    pytest.importorskip("stable_baselines3")
    from crn_env.rl import sb3_env

    network, calls = mlp(), []
    network.register_forward_hook(lambda *_: calls.append(1))
    env = sb3_env("jammer", ObservationPolicy(network, FEATURES), games=20, **GAME)
    env.seed(2**60)
    env.reset()
    env.step(np.zeros(40, int))
    assert len(calls) == 1


@pytest.mark.parametrize("make", [mlp, Recurrent])
def test_a_run_is_the_same_alone_in_a_batch_and_in_the_environment(make, evaluate_alone):
    network = make()
    policy = ObservationPolicy(network, features=FEATURES)
    together = crn_env.evaluate(policy, "bandit", runs=90, **GAME)
    alone = evaluate_alone(policy, "bandit", runs=90, **GAME)
    assert together.su_successes.tolist() == alone.su_successes.tolist()
    assert together.su["told"] == ["id"]
    assert network.training

    env = crn_env.parallel_env(**GAME)
    players, successes = crn_env.Players(env, policy, "bandit"), np.zeros(3)
    observations, _ = env.reset(seed=0)
    for slot in range(40):
        if slot == 9:
            env, players = copy.deepcopy((env, players))
        if slot == 19 and make is mlp:
            env, players = pickle.loads(pickle.dumps((env, players)))
        observations = env.step(players.act(observations))[0]
        successes += [observations[f"su_{su}"][6 + Outcome.CLEAR] for su in range(3)]
    assert successes.tolist() == together.su_successes[0].tolist()


def test_from_a_file_on_workers(crn, tmp_path):
    import json

    (tmp_path / "net.py").write_text(
        "import numpy as np, crn_env\n"
        "weights = np.random.default_rng(0).normal(size=(14, 6))\n"
        "policy = crn_env.ObservationPolicy(lambda x: x @ weights, ['id'], fixed_blocks=True)\n"
    )
    line = "run --su net.py:policy -K 6 -N 3 -J 2 --max-cycles 40 --runs 4 --json -"
    one, two = (json.loads(crn(f"{line} --workers {n}").stdout)["results"][0] for n in (1, 2))
    assert one["runs"] == two["runs"]


class Opaque(nn.Module):
    def __init__(self):
        super().__init__()
        self.inner = mlp(inputs=17)

    def forward(self, rows):
        return self.inner(rows)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mlp(inputs=17), "takes 17 inputs, but an observation has 26 values"),
        (Opaque, "17x64.*has 26 values"),
        (lambda: lambda rows: rows @ np.ones((17, 6)), "17.*has 26 values"),
        (lambda: mlp(outputs=5), "has 5 outputs, but a radio has 6 actions"),
        (lambda: lambda rows: rows[:, :5], r"5\).*rows of 6 logits"),
        (lambda: nn.Sequential(mlp(), nn.Softmax(1)), "set probabilities=True"),
        (lambda: lambda rows: np.zeros(len(rows)), "3 whole actions"),
        (lambda: lambda rows: np.full(len(rows), 6), "from 0 to 5, not 6"),
        (lambda: lambda rows: np.full((len(rows), 6), np.nan), "NaN or infinite"),
        (lambda: lambda rows, state: (np.zeros(3, int), np.zeros((1, 3))), "Put that axis first"),
        (lambda: "model.zip", "takes a torch module"),
    ],
)
def test_a_network_that_does_not_fit_is_refused_with_both_sizes(make, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.evaluate(ObservationPolicy(make(), FEATURES), runs=1, **GAME)


def test_a_bare_network_is_told_how_to_become_a_policy():
    with pytest.raises(crn_env.CrnError, match="Wrap a network in"):
        crn_env.evaluate(mlp())


def played(network):
    policy = ObservationPolicy(network, FEATURES)
    return crn_env.evaluate(policy, "bandit", runs=2, **GAME).su_successes.tolist()


class Keeping(nn.Module):
    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def forward(self, rows):
        self.logits = self.inner(rows)
        self.kept = {"choices": [torch.distributions.Categorical(logits=self.logits)]}
        return self.logits


@pytest.mark.filterwarnings("ignore:.*weight_norm")
def test_a_module_that_holds_computed_tensors_plays_as_its_plain_twin():
    torch.manual_seed(0)
    normed, twin = nn.utils.weight_norm(nn.Linear(SIZE, 6)), nn.Linear(SIZE, 6)
    twin.load_state_dict({"weight": normed.weight, "bias": normed.bias})
    keeping = Keeping(twin)
    logits = keeping(torch.zeros(1, SIZE))
    assert played(normed) == played(keeping) == played(twin)
    assert keeping.logits is logits and logits.grad_fn


def test_a_module_that_cannot_be_copied_plays_through_a_function():
    network = mlp().eval()
    expected, network.lock = played(network), threading.Lock()
    with pytest.raises(crn_env.CrnError, match="pass a function that calls the module"):
        played(network)
    assert played(lambda rows: network(torch.tensor(rows))) == expected


def test_an_optional_second_argument_is_a_state_by_its_name():
    class Renamed(Recurrent):
        def forward(self, observations, hidden_state=None):
            return super().forward(observations, hidden_state)

    class Stateless(Keeping):
        def forward(self, rows, state_mask=None):
            return self.inner(rows)

    class WithValue(Keeping):
        def forward(self, rows, mask=None):
            return self.inner(rows), rows.sum(1)

    assert played(Renamed()) == played(Recurrent())
    assert played(Stateless(mlp())) == played(mlp())
    with pytest.raises(crn_env.CrnError, match="name its second argument state"):
        played(WithValue(mlp()))


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_a_scripted_module_keeps_its_state():
    class Cell(nn.Module):
        def forward(self, rows, state: torch.Tensor | None = None):
            state = rows[:, :6] if state is None else state + rows[:, :6]
            return -9 * state, state

    assert played(torch.jit.script(Cell())) == played(Cell())
