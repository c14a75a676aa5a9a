"""A stored cell is not reused once its first slots play differently, whatever the cause."""

import dataclasses
import functools
import importlib
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.experiments import load_sweep, run_sweep, run_tournament

pytestmark = pytest.mark.filterwarnings(
    "ignore:The sweep, or something it depends on", "ignore:.*now play differently"
)

# One SU succeeds in every slot on channel 0, and never on channel 1.
SURE = {"K": 2, "N": 1, "J": 0, "p": [0, 1], "max_cycles": 400}


def hidden():
    """0 or 1, by a way that no key can follow."""
    return int(Path("switch").exists())


def switch(on):
    Path("switch").touch() if on else Path("switch").unlink(missing_ok=True)


class Sitter:
    def __init__(self, start=0):
        self.slot, self.start, self.later = 0, start, hidden()

    def act(self, outcome):
        self.slot += 1
        return self.later if self.slot > self.start else 0


@crn_env.compiled
class CompiledSitter(Sitter):
    pass


class Steady(crn_env.OccupancyStream):
    def read(self, slots):
        return np.tile([bool(hidden()), True], (slots, 1))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Backend(crn_env.Bernoulli):
    def open(self, K, p, rng):
        return Steady()


def network(observations):
    return np.full(len(observations), hidden())


def late_member():
    """A pool whose first run does not draw the user's class."""
    pools = crn_env.Pool([Sitter, "oracle"]), crn_env.Pool(["oracle", Sitter])
    drawn = crn_env.evaluate(pools[0], runs=1, **SURE).diagnostics["member"][0]
    return {"su": pools[1 - drawn], "runs": 6}


CASES = {
    "policy": lambda: {"su": Sitter},
    "compiled": lambda: {"su": CompiledSitter},
    "slot 99": lambda: {"su": {"name": Sitter, "start": 99}},
    "last slot of 50 runs": lambda: {"su": {"name": Sitter, "start": 399}, "runs": 50},
    "jammer": lambda: {"su": "oracle", "jammer": Sitter, "scenario": {"J": 1}},
    "reward": lambda: {"su": "oracle", "scenario": {"reward": lambda slot: hidden()}},
    "backend": lambda: {"su": "oracle", "scenario": {"occupancy": Backend()}},
    "network": lambda: {"su": crn_env.ObservationPolicy(network)},
    "pool": late_member,
    "second tactic": lambda: {"su": crn_env.Alternating("oracle", Sitter, at=300)},
    "late arrival": lambda: {"su": Sitter, "scenario": {"presence": [[0, 300]]}},
}


def swept(case, workers=1):
    """The result, and whether it had to be played."""
    sweep, slots = {"jammer": "uniform", "runs": 2} | case, []
    sweep["scenario"] = SURE | case.get("scenario", {})
    return run_sweep(sweep, "out", workers=workers, progress=slots.append).result(), bool(slots)


@pytest.mark.parametrize(("name", "workers"), [*((name, 1) for name in CASES), ("pool", 2)])
def test_a_change_is_noticed_and_undoing_it_costs_nothing(name, workers):
    case, returns = CASES[name](), {}
    for on, is_new in [(0, True), (0, False), (1, True), (1, False), (0, False)]:
        switch(on)
        result, played = swept(case, workers)
        assert played == is_new
        assert result.returns.tolist() == returns.setdefault(on, result.returns.tolist())
        assert load_sweep("out").result().returns.tolist() == returns[on]
    assert returns[0] != returns[1]


@functools.cache
def setting(name):
    return int(Path(f"{name}.txt").read_text())


class Configured:
    def __init__(self, start):
        self.slot, self.start, self.later = 0, start, setting("channel")

    act = Sitter.act


def test_a_file_that_matters_only_after_the_first_slots_is_noticed():
    sweep = {"su": Configured, "grid": {"su.start": [200, 300]}, "runs": 2, "scenario": SURE}
    for channel, is_new in [(0, True), (0, False), (1, True), (0, False)]:
        Path("channel.txt").write_text(str(channel))
        setting.cache_clear()
        for is_played in (is_new, False):
            slots = []
            cells = run_sweep(sweep, "out", workers=1, progress=slots.append).cells
            assert [cell.load().successes[0] for cell in cells] == [[400, 400], [200, 300]][channel]
            assert bool(slots) == is_played


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_replay_leaves_what_the_policy_saved():
    class Saver:
        def __init__(self, K):
            self.slot, self.K, self.me = 0, K, self
            self.log = Path(f"log{K}").open("w")  # noqa: SIM115 - as users do

        def act(self, outcome):
            self.slot += 1
            self.log.write("x")
            if self.slot % 50 == 0:
                np.save(f"table{self.K}", self.slot)
                Path("draft").write_text(str(self.slot))
                Path("draft").replace("best")
            if self.slot == 400:
                self.log.close()
            return 0

    for is_new in (True, False):
        assert swept({"su": Saver, "runs": 1})[1] == is_new
        assert np.load("table2.npy") == int(Path("best").read_text()) == 400
        assert Path("log2").read_text() == "x" * 400


@pytest.mark.parametrize("switches", ["01", "10"])
def test_a_cell_is_reused_whether_or_not_compiling_is_on(switches, monkeypatch):
    played = []
    for setting in switches:
        monkeypatch.setenv("CRN_ENV_COMPILE", setting)
        played.append(swept({"su": CompiledSitter, "runs": 20})[1])
    assert played == [True, False]


def test_the_data_of_an_installed_package_counts(monkeypatch):
    package = Path("site-packages/their_policy")
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(
        "import pathlib\nclass Theirs:\n def act(self, outcome):\n"
        "  return int(pathlib.Path(__file__).with_name('channel').read_text())"
    )
    monkeypatch.syspath_prepend(package.parent.absolute())
    monkeypatch.setattr("crn_env.identity.installed._LOADED_AT", np.inf)
    theirs = importlib.import_module("their_policy").Theirs
    for channel, expected in [(0, (400, True)), (0, (400, False)), (1, (0, True))]:
        (package / "channel").write_text(str(channel))
        result, played = swept({"su": theirs})
        assert (result.successes[0], played) == expected
    del sys.modules["their_policy"]


def test_a_policy_that_is_not_repeatable_is_played_again_and_nothing_is_lost():
    class Unseeded:
        def act(self, outcome):
            return os.urandom(1)[0] % 2

    first, _ = swept({"su": Unseeded})
    with pytest.warns(UserWarning, match="su=Unseeded, now play differently.*not repeatable"):
        assert swept({"su": Unseeded})[1]
    assert load_sweep("out/sweep-1.json").result().successes.tolist() == first.successes.tolist()


def test_a_first_play_makes_no_other_use_of_the_policy():
    class Global:
        def act(self, outcome):
            return np.random.randint(2)  # noqa: NPY002 - as users do

    np.random.seed(0)  # noqa: NPY002
    direct = crn_env.evaluate(Global, runs=2, **SURE)
    np.random.seed(0)  # noqa: NPY002
    assert swept({"su": Global})[0].successes.tolist() == direct.successes.tolist()


def test_a_policy_that_now_fails_shows_its_error_and_not_its_old_cell():
    class Fragile:
        def act(self, outcome):
            return 0 // (1 - hidden())

    swept({"su": Fragile})
    switch(on=True)
    with pytest.raises(crn_env.CrnError, match="ZeroDivisionError"):
        swept({"su": Fragile})
    with pytest.raises(crn_env.CrnError), warnings.catch_warnings(action="ignore"):
        load_sweep("out").result()


def test_a_live_radio_is_not_opened_for_a_replay():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Live(Backend):
        live = True

    case = {"su": Sitter, "runs": 1, "scenario": {"occupancy": Live()}}
    swept(case)
    switch(on=True)
    assert not swept(case)[1]


def test_check_lists_the_cell_and_writes_nothing(crn):
    Path("mine.py").write_text(
        "import os\nclass Mine:\n def act(self, outcome): return int(os.path.exists('switch'))"
    )
    Path("s.toml").write_text('su = ["mine.py:Mine", "random"]\nruns = 1\nscenario.max_cycles = 50')
    crn("sweep", "s.toml", "--workers", 1)
    assert crn("sweep", "s.toml", "--check").stdout == ""
    switch(on=True)
    before = {file: file.read_bytes() for file in Path("s-results").rglob("*.*")}
    assert crn("sweep", "s.toml", "--check").stdout == "su=mine.py:Mine\n"
    assert {file: file.read_bytes() for file in Path("s-results").rglob("*.*")} == before


def test_a_tournament_notices_too():
    scenario = {"K": 3, "N": 1, "J": 1, "p": [0, 1, 0], "max_cycles": 50, "shuffle": False}
    means = []
    for on in (False, True):
        switch(on)
        run_tournament("out", Sitter, "uniform", runs=2, workers=1, overwrite=True, **scenario)
        means.append(load_sweep("out").cells[0].load().successes.mean())
    assert means[0] > means[1] == 0
