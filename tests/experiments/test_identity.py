"""A sweep never gives numbers that belong to something else, and resumes when nothing changed."""

import dataclasses
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import crn_env
from crn_env.experiments import load_sweep, run_sweep
from crn_env.experiments.sweeps import plan as keys
from crn_env.experiments.sweeps.plan import make_plan
from crn_env.identity import installed

pytestmark = pytest.mark.filterwarnings("ignore:The sweep, or something it depends on")

# One SU succeeds in every slot on channel 0, and never on channel 1.
SURE = {"K": 2, "N": 1, "J": 0, "p": [0, 1], "max_cycles": 10}


def successes(*sus, workers=1):
    """Each policy's successes in a sweep, and how many cells were played."""
    tables = [su if isinstance(su, dict) else {"name": su} for su in sus]
    listed = [table | {"label": f"policy {number}"} for number, table in enumerate(tables)]
    sweep, slots = {"su": listed, "jammer": "uniform", "runs": 2, "scenario": SURE}, []
    done = run_sweep(sweep, "out", workers=workers, progress=slots.append)
    return [cell.load().successes[0] for cell in done.cells], sum(slots) // 20


def notebook(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return scope


EDITED = """
import edited_helper
GLOBAL = 0

def make(enclosed):
    class Mine:
        def __init__(self, network, parameter):
            self.network, self.parameter = network, parameter

        def act(self, outcome):
            weight = int(self.network.bias.item())
            bits = self.parameter, enclosed, GLOBAL, edited_helper.pick(), weight
            return sum(bit << place for place, bit in enumerate(bits))

    return Mine
"""
EDITS = ("parameter", "closure", "global", "helper module", "weights")


@settings(max_examples=5, suppress_health_check=list(HealthCheck))
@example(edits=[*EDITS, *EDITS], workers=1)
@example(edits=list(EDITS), workers=2)
@given(edits=st.lists(st.sampled_from(EDITS), min_size=3, max_size=6), workers=st.just(1))
def test_after_any_edits_the_sweep_equals_evaluate(edits, workers, assert_same):
    """Each edit flips one bit of the channel. Only a new state is played."""
    network = pytest.importorskip("torch").nn.Linear(1, 1)
    scenario = {"K": 32, "N": 1, "J": 0, "p": np.linspace(0, 0.9, 32).tolist(), "max_cycles": 200}
    state, seen = dict.fromkeys(EDITS, 0), set()
    folder = Path(tempfile.mkdtemp(dir=Path.cwd()))
    helper = folder / "edited_helper.py"
    helper.write_text("def pick(): return 0")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        sys.modules.pop("edited_helper", None)
        cell = notebook(EDITED)
        for edit in [None, *edits]:
            if edit:
                state[edit] ^= 1
            cell["GLOBAL"] = state["global"]
            network.bias.data[0] = state["weights"]
            if edit == "helper module":
                helper.write_text(f"def pick(): return {state[edit]}")
                importlib.reload(cell["edited_helper"])
            mine = cell["make"](state["closure"])
            su = crn_env.make_policy(mine, network=network, parameter=state["parameter"])
            sweep = {"su": su, "jammer": "uniform", "runs": 2, "scenario": scenario}
            slots = []
            swept = run_sweep(sweep, folder / "out", workers=workers, progress=slots.append)
            results = swept.result(), crn_env.evaluate(su, "uniform", runs=2, **scenario)
            assert_same(
                *(dataclasses.replace(r, su={}) for r in results)
            )  # a network is only named
            assert bool(slots) == (tuple(state.values()) not in seen)
            seen.add(tuple(state.values()))


def test_two_classes_from_one_factory_get_a_cell_each():
    def fixed(channel):
        class Fixed:
            def act(self, outcome):
                return channel

        return Fixed

    assert successes(fixed(0), fixed(1), fixed(0)) == ([10, 0, 10], 2)


def test_an_edit_to_the_file_of_an_imported_class_counts_once_it_is_loaded(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = "class Mine:\n    def act(self, outcome): return {}"
    Path("imported_policy.py").write_text(source.format(0))
    module = importlib.import_module("imported_policy")
    assert successes(module.Mine) == ([10], 1)
    Path("imported_policy.py").write_text(source.format(1))
    assert successes(module.Mine) == ([10], 0)
    assert successes(importlib.reload(module).Mine) == ([0], 1)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_helper_that_is_imported_late_counts(workers, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("late.py").write_text(
        "class Mine:\n    def act(self, outcome):\n"
        "        import late_helper\n        return late_helper.ORDER[0]\n"
    )
    for channel, expected in [(0, ([10], 1)), (1, ([0], 1)), (0, ([10], 0))]:
        Path("late_helper.py").write_text(f"ORDER = [{channel}]")
        sys.modules.pop("late_helper", None)
        importlib.invalidate_caches()
        assert successes("late.py:Mine", workers=workers) == expected


def test_a_neighbour_that_is_imported_too_late_is_named():
    Path("late.py").write_text("class Mine:\n    def act(self, outcome): import too_late")
    Path("too_late.py").touch()
    with pytest.warns(UserWarning, match="imports too_late, which belongs at the top"):
        make_plan({"su": "late.py:Mine"})


def test_what_cannot_be_identified_is_never_reused_or_merged(monkeypatch):
    mine = notebook("import os\nclass Mine:\n def act(self, o): return int(os.environ['C'])")[
        "Mine"
    ]
    for channel, expected in enumerate([10, 0]):
        monkeypatch.setenv("C", str(channel))
        with pytest.warns(UserWarning, match="played again.*Mine.act uses os.environ"):
            assert successes(mine, mine) == ([expected] * 2, 2)


READER = """
import os
KEPT = {}
class Mine:
    def __init__(self, path=None):
        if path not in KEPT:
            with open(path or os.path.join("models", "best.txt")) as file:
                KEPT[path] = int(file.read())
        self.channel = KEPT[path]

    def act(self, outcome):
        return self.channel
"""


@pytest.mark.filterwarnings("ignore:.*now play differently")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_file_counts_if_it_is_named_or_else_by_a_replay(workers):
    Path("models").mkdir()
    Path("reader.py").write_text(READER.replace("best", f"best{workers}"))
    file = Path(f"models/best{workers}.txt")
    named = {"name": "reader.py:Mine", "path": str(file)}
    for channel, expected, played in [(0, 10, 1), (1, 0, 1), (0, 10, 0)]:
        file.write_text(str(channel))
        assert successes(named, workers=workers) == ([expected], played)
        assert successes("reader.py:Mine", workers=workers) == ([expected], played)


def test_a_named_file_that_changes_during_the_sweep_is_not_trusted():
    Path("channel.txt").write_text("0")
    mine = notebook(
        "import pathlib\nclass Mine:\n def act(self, outcome):\n"
        "  pathlib.Path('channel.txt').write_text('1')\n  return 0"
    )["Mine"]
    for _ in range(2):
        Path("channel.txt").write_text("0")
        with pytest.warns(UserWarning, match="channel.txt changed during the sweep"):
            assert successes(mine) == ([10], 1)


def key_of(**changes):
    sweep = {"su": "oracle", "jammer": "informed", "runs": 2, "scenario": {"max_cycles": 10}}
    return make_plan(sweep | changes).cells[0].key


def test_the_seed_the_runs_each_side_and_each_argument_count():
    arguments = {
        "K": 17,
        "N": 7,
        "J": 3,
        "p": [0.5] * 16,
        "max_cycles": 11,
        "distinguishable": False,
        "reward": "local",
        "occupancy": "markov",
        "shuffle": True,
        "false_alarm": 0.1,
        "miss": 0.1,
        "presence": [[0, 5]],
        "silence": True,
        "feedback": "full",
        "quality": 0.5,
    }
    changes = [{}, {"seed": 1}, {"runs": 3}, {"su": "random"}, {"jammer": "static"}]
    assert len({key_of(**change) for change in changes}) == len(changes)
    scenarios = [{}, *({name: value} for name, value in arguments.items())]
    cells = make_plan({"su": "random", "jammer": "uniform", "scenario": scenarios}).cells
    assert len({cell.key for cell in cells}) == len(scenarios)
    assert key_of(title="Other", su={"name": "oracle", "label": "other"}) == key_of()


def test_the_versions_count(monkeypatch):
    found = {key_of()}
    monkeypatch.setattr(keys, "__version__", "99")
    found.add(key_of())
    for library in ("numpy", "numba"):
        with monkeypatch.context() as patch:
            patch.setattr(f"{library}.__version__", "99")
            installed.library_digest.cache_clear()
            found.add(key_of())
    installed.library_digest.cache_clear()
    assert len(found) == 4


OWN_EDITS = """
import importlib, pathlib, sys, warnings
import crn_env
from crn_env.experiments import run_sweep

def sweep(workers=1):
    slots, scenario = [], {"K": 2, "N": 1, "J": 0, "max_cycles": 10}
    with warnings.catch_warnings(record=True) as said:
        document = {"su": "random", "runs": 1, "scenario": scenario}
        run_sweep(document, "out", workers=workers, progress=slots.append)
    print("played" if slots else "reused", *{"restart" for w in said if "restart" in str(w)})

def edit(name):
    path = pathlib.Path(name)
    path.write_bytes(path.read_bytes() + b"EDITED = True\\n")

exec(sys.argv[1])
"""


def test_our_own_source_counts_as_it_is_loaded():
    for package in ("crn_env", "policies", "baselines", "hw_bridge"):
        source = Path(crn_env.__file__).parents[1] / package
        shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    Path("main.py").write_text(OWN_EDITS)

    def said(steps):
        return subprocess.check_output([sys.executable, "main.py", steps], text=True).splitlines()

    # An edit to a module that is loaded does nothing, until that is loaded again.
    assert said(
        "sweep(); edit('crn_env/game/seeds.py'); sweep();"
        "importlib.reload(crn_env.game.seeds); sweep(); sweep(workers=2)"
    ) == ["played", "reused", "played restart", "played restart"]
    # A module that is first imported after its edit is not what the digest stands for.
    steps = "sweep(); edit('hw_bridge/usrp.py'); sweep(); import hw_bridge.usrp; sweep()"
    assert said(steps) == ["played", "reused", "played restart"]
    assert said("sweep()") == ["played"]
    for file in Path("policies").rglob("*.py"):
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert said("sweep()") == ["reused"]


def test_a_worker_that_holds_other_code_refuses(monkeypatch):
    monkeypatch.setattr(installed._our_source, "_digest", b"of other files")
    with pytest.raises(crn_env.CrnError, match="other code than this process, in crn-env"):
        successes("random", workers=2)
    assert not list(Path("out").rglob("*.npz"))


def test_the_two_sides_have_different_keys():
    told = {"su": set(), "jammer": set()}

    def keeper(side):
        class Keeper:
            def __init__(self, key):
                told[side].add(key)

            def act(self, outcome):
                return 0

        return Keeper

    crn_env.evaluate(keeper("su"), keeper("jammer"), K=4, N=2, J=2, max_cycles=1, runs=3)
    assert len(told["su"]) == len(told["jammer"]) == 3
    assert told["su"].isdisjoint(told["jammer"])


RESUMED = """
import functools, sys
import numpy as np
import crn_env
from crn_env.experiments import run_sweep

NAMES, TABLE = {"a", "b", "c", "d"}, np.arange(4)

@functools.cache
def first(K):
    return int(TABLE[len(NAMES) % K])

class Mine:
    def __init__(self, K):
        self.channel = first(K)

    def act(self, outcome):
        return self.channel if "a" in {"a", "b", "c"} else 1

sweep = {"su": [Mine, "sitter.py:Sitter", "random"], "jammer": "uniform", "runs": 1}
sweep["scenario"] = {"K": 4, "N": 2, "J": 1, "max_cycles": 10}
for _ in range(2):
    slots = []
    run_sweep(sweep, "out", workers=1, progress=slots.append)
    print(sum(slots))
"""


def test_an_unchanged_sweep_resumes_in_a_new_process_and_another_folder(sitter):
    Path("project").mkdir()
    sitter.rename("project/sitter.py")
    Path("project/main.py").write_text(RESUMED)

    def played(folder, hash_seed):
        command, environment = [sys.executable, "main.py"], {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output(command, cwd=folder, env=os.environ | environment).split()

    assert played("project", "1") == [b"30", b"0"]
    assert played(Path("project").rename("moved"), "2") == [b"0", b"0"]


def test_a_version_1_folder_is_kept_when_a_sweep_is_played_into_it():
    fixtures = Path(__file__).parent / "fixtures"
    shutil.copytree(fixtures / "results-v1", "out")
    [old] = load_sweep("out").cells
    assert successes("random")[1] == 1
    assert load_sweep("out/sweep-1.json").result().su_successes.tolist() == [[10, 5], [10, 5]]
    assert old.path.exists()
