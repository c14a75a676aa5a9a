"""What a short trial would miss: rare branches, aliases, orders of evaluation and stale code."""

import textwrap
from collections import defaultdict

import pytest

import crn_env
from crn_env.translator.runtime import heap

SOURCE = """
import argparse, copy

ARGS, TABLE = argparse.Namespace(step=1), [1, 2]

class Helper:
    def __call__(self, *, step=1):
        return step

    def __ne__(self, other):
        return False

def other_call(self):
    return 4

class Event(typing.NamedTuple):
    slot: int

    def __lt__(self, other):
        return self.slot > other.slot

@dataclasses.dataclass
class Capped:
    value: int

    def __setattr__(self, name, value):
        vars(self)[name] = min(value, 3)

@dataclasses.dataclass
class Scaled:
    by: dataclasses.InitVar[int] = 1

class Mine:
    def __init__(self, K=4):
        self.rng = rng = np.random.default_rng(0)
        self.t = self.x = 0
{init}

    def act(self, outcome):
        self.t += 1
        rng, t = self.rng, self.t
{body}
        return 0
"""
SAME = {
    "factories": (
        """
        self.N, self.prior = 1, (prior := [0])
        self.drawn = defaultdict(lambda: [rng.random() for _ in range(K)])
        self.pairs = defaultdict(lambda n=2: (np.zeros(n), [[0]] * n))
        self.late = defaultdict(lambda: (1 / self.N, prior[0]))
        """,
        """
        self.N += 1
        self.prior[0] += 1
        self.pairs[t % 3][0][1] += self.drawn[t % 5][0]
        self.pairs[t % 3][1][0][0] += self.late[t][1]
        """,
    ),
    "tables": (
        """
        self.first = defaultdict(lambda: [0.0 for _ in range(K)])
        self.second = defaultdict(lambda: [0.0 for _ in range(K)])
        self.nested = defaultdict(lambda: defaultdict(float))
        self.ids = ids = defaultdict(lambda: len(ids))
        """,
        """
        table = self.first if t % 2 else self.second
        table[t % 3][1] += self.ids[t % 7]
        self.nested[t % 3][t % 2] += 1
        """,
    ),
    "loops": (
        "self.queue = deque([1, 2, 3], maxlen=4)",
        """
        self.shrunk, self.grown = [1, 2, 3, t], [1, t]
        for item in reversed(self.shrunk):
            self.shrunk.pop()
        for item in reversed(self.grown):
            self.grown.append(item)
        self.queue.append(t)
        self.queue.extend(self.queue)
        self.a = next((k for k in rng.permutation(5) if k > 2), rng.integers(5))
        self.b = max((rng.random() for _ in range(t % 3)), default=rng.random())
        self.c = min((rng.random() for _ in range(t % 4)), key=lambda v: rng.random(), default=0)
        """,
    ),
    "arrays": (
        """
        self.rows, self.codes, self.line = [[1, 2], [3, 4]], np.zeros((2, 3)), np.zeros(5)
        self.windows = np.lib.stride_tricks.sliding_window_view(self.line, 2)
        self.cube = np.ones((2, 3, 4)).transpose(1, 0, 2) * 2
        self.face, self.name = self.cube[0], None
        """,
        """
        self.joined = np.stack([[t, 2], [3, 4]]), np.concatenate(self.rows), np.vstack(self.rows)
        rng.choice(self.codes)[0] = self.line[t % 5] = self.face[0, 0] = t
        self.floats = np.append(np.array([]), t)
        self.total = copy.copy(rng.random((9, 9)).T).sum()
        self.many = np.argpartition(rng.random(9), 6), rng.choice([t] * 9, size=5, replace=False)
        self.text, self.name = str(self.name), t
        self.differ = Helper() != Helper()
        try:
            rng.beta(np.array([1, t % 2]), 1)
        except ValueError:
            rng.integers(2)
        """,
    ),
    "sets": (
        "",
        """
        counts = Counter(rng.integers(99, size=t).tolist())
        self.order = list({*set(counts), 3})
        """,
    ),
}


@pytest.fixture
def module(load):
    def module(init, body):
        init, body = (textwrap.indent(textwrap.dedent(part), " " * 8) for part in (init, body))
        return load(SOURCE.format(init=init, body=body))

    return module


@pytest.mark.parametrize("case", SAME)
def test_the_state_is_pythons(module, twins, case):
    pair = twins(module(*SAME[case]).Mine)
    for slot in range(20):
        pair.act_plain()
        pair.act_compiled()
        assert pair.differences() == {}
        if slot == 3:  # out to Python and back, as for a copy of a live game
            pair.machine.put(dict(enumerate(pair.machine.instances())), {})


@pytest.mark.parametrize(
    ("init", "body", "error"),
    [
        ("self.d = {1: 1, 2: 2}", "for k, _ in self.d.items(): del self.d[k]", RuntimeError),
        ("self.d = deque([1, 2], maxlen=2)", "for k in self.d: self.d.append(k)", RuntimeError),
        ("self.d = {1, 2}", "for k in self.d: self.d.discard(k)", RuntimeError),
        ("self.d = deque([1, 2])", "self.d[1:]", TypeError),
        ("", "[t] + (1,)", TypeError),
        ("", "np.ones((2, 3), int).sum(axis=2)", IndexError),
        ("", "np.bincount([0, 1], weights=[1.0, 2.0, 3.0])", ValueError),
    ],
)
def test_a_mistake_raises_in_both_forms(module, twins, init, body, error):
    pair = twins(module(init, body).Mine)
    for act in (pair.act_plain, pair.act_compiled):
        with pytest.raises(error):
            act()


@pytest.mark.parametrize(
    ("init", "body", "advice"),
    [
        ("self.v = [math.nan]", "self.v[0] in self.v", "one object"),
        ("self.x = 0.0", "round(self.x, 1); self.x = np.float64(t) / 20", "gives 0.1 or"),
        ("", "str([self.x, t > 0]); self.x = 1.0", "by the type of a number"),
        ("", "np.zeros((2, 2))[self.x, 1]; self.x = t > 1", "is a mask"),
        ("", "np.array([self.x])[0] = 5; self.x = t > 1", "only True and False"),
        ("", "np.argsort([self.x]); self.x = t > 1", "bools or ints"),
        ("", "self.x = np.bool_(t); ~(self.x & self.x)", "differ on this operator"),
        ("", "np.bool_(t) - np.bool_(t)", "subtract bools"),
        ("", "np.float64(t) / -self.x; self.x = 0.5", "-0.0"),
        ("", "self.x**400.0; self.x = np.float64(9)", "Use np.power"),
        ("", "2**53 + t == 2.0**53", "too near"),
        ("self.rows = []", "np.array(self.rows); self.rows.append((1, 2))", "no rows"),
        ("", "np.sum(k / 3 for k in range(t))", r"Use \[...\]"),
        ("", "Event(t) < Event(0)", "Event cannot be made"),
        ("", "Capped(t)", "Capped cannot be made"),
        ("", "Scaled(t)", "InitVar"),
        ("self.x = None", "if t > 99: float(self.x)", r"float\(self.x\)\n.*TypeError"),
        ("self.v = [1]", "if t > 2: add = self.v.append\nif t > 3: add(1)", "only one branch"),
        ("self.v = TABLE", "self.v[0] + TABLE[1]", "a copy of its own"),
        ("self.a = self.b = np.ones(2, int)", "self.b += 1; self.a = self.a / 2", "a copy of its"),
    ],
)
def test_what_might_differ_is_an_error(module, twins, init, body, advice):
    def play():
        pair = twins(module(init, body).Mine)
        for _ in range(3):
            pair.act_compiled()

    with pytest.raises(crn_env.CrnError, match=advice):
        play()


def test_text_that_is_only_shown_may_guess_a_type(module, twins, capsys):
    twins(module("", "print(f'{self.x}'); self.x = 0.5").Mine).act_compiled()
    assert capsys.readouterr().out == "0\n"


def test_deleting_many_keys_takes_no_more_memory(module, twins, monkeypatch):
    monkeypatch.setattr(heap, "MOST_GARBAGE_WORDS", 2**18)
    init = "self.table = dict.fromkeys(range(1000), 0)"
    pair = twins(module(init, "for key in range(999): del self.table[key]").Mine)
    pair.act_compiled()
    assert pair.machine.instances()[0].table == {999: 0}


def test_edits_to_settings_and_special_methods_are_noticed(module, twins):
    own = module("", "self.read = ARGS.step, Helper()()")
    for edit, expected in [
        (lambda: None, (1, 1)),
        (lambda: setattr(own.ARGS, "step", 2), (2, 1)),
        (lambda: setattr(own.Helper.__call__, "__kwdefaults__", {"step": 3}), (2, 3)),
        (lambda: setattr(own.Helper, "__call__", own.other_call), (2, 4)),
    ]:
        edit()
        pair = twins(own.Mine)
        pair.act_compiled()
        assert pair.machine.instances()[0].read == expected


class RandomStart:
    def __init__(self, K, rng):
        self.best, self.t = defaultdict(lambda: rng.integers(K)), 0

    def act(self, outcome):
        self.t += 1
        return self.best[self.t // 3]


def test_a_factory_that_draws_passes_the_replay_and_plays_the_same():
    expected, found = (
        crn_env.evaluate(cls, "static", K=5, N=2, J=1, runs=3, max_cycles=200).successes.tolist()
        for cls in (RandomStart, crn_env.compiled(type("Fast", (RandomStart,), {})))
    )
    assert found == expected
