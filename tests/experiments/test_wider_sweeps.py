"""The wider model, and every kind of policy, in sweep files and on workers."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.experiments import run_sweep

pytestmark = [
    pytest.mark.filterwarnings("ignore:The sweep, or something it depends on"),
    pytest.mark.filterwarnings("error:.*(played again|cannot be sent)"),
]

HEAD = 'runs = 3\nsu = "random"\njammer = "uniform"\n'
SIZES = {"K": 3, "N": 2, "J": 1, "max_cycles": 40}
SCENARIO = "[scenario]\n" + "".join(f"{name} = {value}\n" for name, value in SIZES.items())
GAINS = [[1.0, 0.1, 0.5], [0.2, 1.0, 0.1]]
QUALITY = [[1, 0.5, 0.25], [0.5, 0.5, 1]]


@pytest.fixture
def project(sitter):
    """A folder other than the working one."""
    Path("project").mkdir()
    sitter.rename("project/sitter.py")
    return Path("project")


@pytest.fixture
def played(project, assert_same):
    """Plays a sweep file on one worker and on two. Gives the sweep, and the cells played."""

    def play(text):
        (project / "s.toml").write_text(text)
        counts = []
        for workers in (2, 1):
            slots = []
            sweep = run_sweep(
                project / "s.toml", f"on-{workers}", workers=workers, progress=slots.append
            )
            counts.append(sum(slots) // (3 * 40))
        assert_same(sweep, crn_env.experiments.load_sweep("on-2"))
        assert counts[0] == counts[1]
        return sweep, counts[0]

    return play


def results(sweep):
    """One run of each cell, by its coordinates."""
    cells = run_sweep(sweep, "out", runs=1, workers=1).cells
    return {tuple(cell.coordinates.values()): cell.load() for cell in cells}


def test_a_problem_brings_its_opponent_its_occupancy_and_its_baselines(assert_same):
    grid = {"problem": ["waterfall", "gilbert-elliott"]}
    found = results({"grid": grid})
    assert [su for problem, su in found if problem == "waterfall"] == [
        "selfish-thompson",
        "exp3",
        "random",
    ]
    assert found["waterfall", "random"].jammer["name"] == "comb"
    assert found["gilbert-elliott", "whittle"].scenario["occupancy"]["correlation"] == 0.6
    for (problem, su), result in found.items():
        assert_same(result, crn_env.evaluate(su, problem=problem, runs=1))


@pytest.mark.parametrize(
    ("problem", "key", "value"),
    [
        ("gilbert-elliott", "occupancy.correlation", 0.3),
        ("waterfall", "reward.hop", -0.5),
        ("waterfall", "jammer.epoch", 7),
        ("bandits", "reward.failure", -1),
        ("sinr", "propagation.threshold_db", 3),
        ("aloha", "su.epoch", 9),
    ],
)
def test_the_grid_varies_what_a_problem_brings(problem, key, value):
    scenario = {"problem": problem, "N": 3 if problem == "sinr" else None, "max_cycles": 20}
    owner, name = key.split(".")
    for result in results({"scenario": scenario, "grid": {key: [value]}}).values():
        sides = {"su": result.su["parameters"], "jammer": result.jammer["parameters"]}
        assert (result.scenario | sides)[owner][name] == value


def test_the_new_arguments_equal_evaluate_and_their_files_count(project, played, assert_same):
    np.save(project / "gains.npy", GAINS)
    np.savetxt(project / "quality.csv", QUALITY, delimiter=",")
    (project / "pay.py").write_text("def pay(slot): return 2.0 * slot.success")
    text = f"""{HEAD}{SCENARIO}silence = true
feedback = "ack"
quality = "quality.csv"
propagation = {{ gains = "gains.npy", noise = 0.01, fading = "rayleigh" }}
[grid]
reward = ["pay.py:pay", {{ rate = 1, label = "rate" }}]
"""
    sweep, count = played(text)
    rule = crn_env.SINR(gains=GAINS, noise=0.01, fading="rayleigh")
    arguments = {"silence": True, "feedback": "ack", "quality": QUALITY, "propagation": rule}
    direct = crn_env.evaluate(
        "random", "uniform", runs=3, reward=crn_env.Reward(rate=1), **SIZES, **arguments
    )
    assert_same(sweep.result(reward="rate"), direct)
    assert sweep.result(reward="pay.py:pay").returns.tolist() == direct.successes.tolist()
    assert (count, played(text)[1]) == (2, 0)

    (project / "pay.py").write_text("def pay(slot): return 4.0 * slot.success")
    sweep, count = played(text)
    assert sweep.result(reward="pay.py:pay").returns.tolist() == (2 * direct.successes).tolist()
    assert count == 1
    np.save(project / "gains.npy", np.multiply(GAINS, 2))
    assert played(text)[1] == 2
    (project / "quality.csv").write_text("0,0,0\n0,0,0")
    assert not played(text)[0].result(reward="rate").successes.any()


def test_members_are_found_beside_the_sweep_file_and_their_edits_count(project, played):
    text = f"""runs = 3
jammer = {{ name = "pool", members = "uniform" }}
su = [
  {{ name = "mixed", parts = [["sitter.py:Sitter", 1], [{{ name = "random", epoch = 5 }}, 1]] }},
  {{ name = "mixed", parts = "random:1,sitter.py:Sitter:1" }},
  {{ name = "pool", members = [{{ name = "mixed", parts = {{ "sitter.py:Sitter" = 2 }} }}] }},
  {{ name = "alternating", first = "random", second = "sitter.py:Sitter", at = 20 }},
  {{ name = "pool", members = ["random"] }},
]
{SCENARIO}"""
    sweep, count = played(text)
    assert sweep.axes["su"] == [
        "mixed (1 sitter.py:Sitter, 1 random (epoch=5))",
        "mixed (1 random, 1 sitter.py:Sitter)",
        "pool (mixed (2 sitter.py:Sitter))",
        "alternating (first=random, second=sitter.py:Sitter, at=20)",
        "pool (random)",
    ]
    assert list(sweep.cells[0].load().parts) == ["sitter.py:Sitter", "random"]
    assert (count, played(text)[1]) == (5, 0)
    sitter = project / "sitter.py"
    sitter.write_text(sitter.read_text().replace("index + shift", "index + 1"))
    assert played(text)[1] == 4


AGENT = """
import pathlib, torch, crn_env
network = torch.nn.Linear({inputs}, 3)
network.load_state_dict(torch.load(pathlib.Path(__file__).with_name("weights.pt")))
AGENT = crn_env.ObservationPolicy(network)
"""


def test_a_network_is_known_by_its_weights(project, played):
    torch = pytest.importorskip("torch")
    [inputs] = crn_env.parallel_env(**SIZES).observation_space("su_0").shape
    (project / "agent.py").write_text(AGENT.format(inputs=inputs))
    text = HEAD.replace('"random"', '"agent.py:AGENT"') + SCENARIO
    for seed, cells in [(0, 1), (1, 1), (0, 0)]:
        torch.manual_seed(seed)
        network = torch.nn.Linear(inputs, 3)
        torch.save(network.state_dict(), project / "weights.pt")
        sweep, count = played(text)
        direct = crn_env.evaluate(crn_env.ObservationPolicy(network), "uniform", runs=3, **SIZES)
        np.testing.assert_equal(sweep.result().curves, direct.curves)
        assert count == cells


CLASSES = """
import crn_env
STEP = {step}

@crn_env.compiled
class Hopper:
    def __init__(self, K, rng):
        self.K, self.channel = K, int(rng.integers(K))

    def act(self, outcome):
        self.channel = (self.channel + STEP) % self.K
        return self.channel

class Squad:
    def act_team(self, outcomes):
        return [0, STEP]
"""


def test_compiled_classes_and_teams_from_a_file(project, played):
    text = HEAD.replace('"random"', '["own.py:Hopper", "own.py:Squad"]') + SCENARIO
    for step, cells in [(1, 2), (2, 2), (1, 0)]:
        (project / "own.py").write_text(CLASSES.format(step=step))
        sweep, count = played(text)
        (project / "own.py").write_text(CLASSES.format(step=step).replace("@crn_env.compiled", ""))
        for name in ("own.py:Hopper", "own.py:Squad"):
            direct = crn_env.evaluate(f"project/{name}", "uniform", runs=3, **SIZES)
            np.testing.assert_equal(sweep.result(su=name).curves, direct.curves)
        assert count == cells


NOTEBOOK = """
import sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for cell in sys.argv[1:]:
    shell.run_cell(cell, store_history=True).raise_error()
"""
SWEEP_CELL = f"""
from crn_env.experiments import run_sweep
slots, sweep = [], dict(su=[Hopper, Squad], jammer="uniform", runs=3, scenario={SIZES})
done = run_sweep(sweep, "out", workers=2, progress=slots.append)
direct = [crn_env.evaluate(su, "uniform", runs=3, **{SIZES}) for su in sweep["su"]]
same = [(a.load().successes == b.successes).all() for a, b in zip(done.cells, direct)]
print(sum(slots) // 120, all(same))
"""


def test_compiled_classes_and_teams_from_a_notebook(monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.setenv("IPYTHONDIR", "ipython")
    Path("notebook.py").write_text(NOTEBOOK)
    cells = [CLASSES.format(step=1), SWEEP_CELL, SWEEP_CELL, "STEP = 2", SWEEP_CELL]
    done = subprocess.run([sys.executable, "notebook.py", *cells], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2 True", "0 True", "2 True"], done.stderr
    assert "uncompiled" not in done.stderr


@pytest.mark.parametrize(
    "saved",
    [
        b"1,0.5,0.25\n0.5,0.5,1",
        b"1,0.5,0.25,\n0.5,0.5,1,\n",
        b"# quality\n\n1 0.5 0.25\n 0.5  0.5  1\n",
        "Quality\r\na;b;c\r\n1;0,5;0,25\r\n0,5;0,5;1\r\n;;\r\n".encode("utf-8-sig"),
        "1\t0,5\t0,25\r0,5\t0,5\t1\r".encode("utf-16"),
        b'"1","0.5","0.25"\n"0.5","0.5","1"\n',
    ],
)
def test_a_matrix_reads_alike_however_it_was_saved(saved):
    Path("q.csv").write_bytes(saved)
    Path("s.toml").write_text(f'{HEAD}{SCENARIO}quality = "q.csv"')
    assert run_sweep("s.toml", "out", workers=1).result().scenario["quality"] == QUALITY


@pytest.mark.parametrize(
    ("name", "saved", "said"),
    [
        ("q.csv", "1,1,1\n1,,1", "Line 2"),
        ("q.csv", "su0,1,1\nsu1,1,1", "rows' names"),
        ("q.csv", "0,1,2\n1,1,1\n1,1,1", "number the columns"),
        ("q.csv", "#N/A,1,1\n1,1,1\n1,1,1", "Line 1"),
        ("q.csv", "1,1,1,\n1,1,,", "Line 2"),
        ("q.csv", "a,b,c", "no numbers"),
        ("q.csv", "1,1\n1,1", "must be N=2 by K=3"),
        ("q.csv", "1,1,1\n1,nan,1", "Line 2"),
        ("q.npy", "1,1,1", "numpy.save"),
        ("other.csv", None, "no file"),
    ],
)
def test_a_faulty_matrix_is_refused(crn, name, saved, said):
    if saved is not None:
        Path(name).write_text(saved)
    Path("s.toml").write_text(f'{HEAD}{SCENARIO}quality = "{name}"')
    outcome = crn("sweep", "s.toml")
    assert outcome.exit_code == 2
    assert said in outcome.stderr
