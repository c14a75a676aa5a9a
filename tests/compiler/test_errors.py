"""What goes wrong in compiled code is played in Python, with a warning that shows the line."""

import _thread
import re
import threading
import traceback

import pytest

import crn_env

POLICY = """
SEEN = []

def down(n):
    return down(n + 1)

class Mine:
    def __init__(self, K, rng):
        self.rng, self.t, self.x, self.a, self.items = rng, 0, 3, np.zeros(K), [1]

    def act(self, outcome):
        self.t += 1
        {line}
        return 0
"""


@pytest.fixture
def play(load):
    def play(line, mark=crn_env.compiled):
        cls = mark(load(POLICY.format(line=line)).Mine)
        return crn_env.evaluate(cls, K=4, N=1, J=0, runs=1, max_cycles=100)

    return play


def outcome_of(play, *arguments):
    """The successes or the error, and the line of the user's that raised it."""
    try:
        return play(*arguments).successes.tolist()
    except Exception as error:  # noqa: BLE001
        return type(error), traceback.extract_tb(error.__traceback__)[-1].line


def plain(cls):
    return cls


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("try: pass\n        finally: pass", "`finally` does not"),
        ("try: math.comb(-self.t, 1)\n        except ValueError: pass", "runs in Python"),
        ("class Inner: pass", "`class` inside"),
        ("return int(self.x is Outcome.COLLISION)", "Use `==`"),
        ("self.x = outcome if self.t > 5 else 2; self.x is Outcome.CLEAR", "Use `==`"),
        ("pairs = zip(self.a, self.a); [sum(u for u, _ in pairs) for _ in self.a]", "only once"),
        ("np.argmax({1: 2, 3: 4}.values())", r"in list\(...\)"),
        ("range(2) == range(self.t)", "`==` between a range"),
        ("self.x = self.a[0] > 0; ~self.x", "differ on this operator"),
        ("self.items[0] = self.t > 1; self.a[:1][np.array(self.items)]", "may be a mask"),
        ("self.x = np.random.rand()", "own `rng`"),
        ("self.x = random.randrange(3)", "own `rng`"),
        ("SEEN.append(1)", "act_team"),
        ("Mine.count = 1", "act_team"),
        ("self.x = [1]", "one type"),
        ("self.a = np.zeros(4, np.float32)", "Use int, float"),
        ("itertools.count()", "move it to __init__"),
        ("self.x *= 3", "64 bits"),
        ("return min(2**self.t, self.t % 4)", "64 bits"),
        ("sum(np.ones((2, 2)))", r"np.sum\(..., axis=0\)"),
        ("np.ma.masked_less(self.a, 0).argmax()", "`masked_less` does not compile"),
        ("np.apply_along_axis(max, 0, self.a)", "no function of yours"),
        ("self.x = 0.5 if self.t > 999 else self.x * 3 % 2**61", "Start it as a float"),
    ],
)
def test_what_cannot_keep_its_numbers_plays_plain_with_a_way_round(play, line, advice):
    with pytest.warns(UserWarning, match="cannot be compiled") as caught:
        found = outcome_of(play, line)
    [message] = (str(warning.message) for warning in caught)
    assert found == outcome_of(play, line, plain)
    assert re.search(advice, message)
    assert f"line 19:\n    {line.splitlines()[0]}\n" in message
    assert len(message.splitlines()) == 4
    assert caught[0].filename == __file__


def test_endless_recursion_is_refused(play):
    with pytest.warns(UserWarning, match=r"down\(n \+ 1\)\n.*calls itself"):
        assert outcome_of(play, "down(self.t)")[0] is RecursionError


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("self.a[self.t] = 1", IndexError),
        ("self.a[np.arange(2) - self.t]", IndexError),
        ("self.items[-self.t]", IndexError),
        ("self.items.pop()", IndexError),
        ("{1: 2}[self.t]", KeyError),
        ("1 / (5 - self.t)", ZeroDivisionError),
        ("self.a + np.zeros(self.t)", ValueError),
        ("self.tpyo += 1", AttributeError),
        ("assert self.t < 5, f'slot {self.t}'", AssertionError),
    ],
)
def test_a_mistake_raises_what_python_raises_at_the_users_line(play, line, error):
    with pytest.warns(UserWarning, match=f"stopped in compiled code(?s:.*){error.__name__}"):
        assert outcome_of(play, line) == outcome_of(play, line, plain) == (error, line)


@pytest.mark.parametrize("action", ["self.t", "-self.t", "self.t / 1", "None", "self.t > 0", "[0]"])
def test_a_bad_action_gets_the_plain_forms_error(load, action):
    messages = []
    for mark in (plain, crn_env.compiled):
        with pytest.raises(crn_env.CrnError, match="integer from 0 to 3") as caught:
            step_through(mark(load(POLICY.format(line=f"return {action}")).Mine))
        messages.append(str(caught.value).partition(":Mine")[2])
    assert messages[0] == messages[1]


def step_through(cls):
    env = crn_env.parallel_env(K=4, N=1, J=0, max_cycles=100)
    players, (observations, _) = crn_env.Players(env, su=cls), env.reset(seed=0)
    while env.agents:
        observations, *_ = env.step(players.act(observations))


def test_a_run_that_cannot_start_again_ends_in_an_error_whose_advice_works(load, monkeypatch):
    cls = crn_env.compiled(load(POLICY.format(line="self.x *= 3")).Mine)
    with pytest.raises(
        crn_env.CrnError, match=r"self.x \*= 3\n.*64 bits.*\n.*start again"
    ) as caught:
        step_through(cls)
    monkeypatch.setenv(*re.search(r"(\w+)=(\w+),", str(caught.value)).groups())
    step_through(cls)


def test_a_mistake_in_such_a_run_shows_the_users_line(load):
    cls = crn_env.compiled(load(POLICY.format(line="self.a[self.t] = 1")).Mine)
    assert outcome_of(step_through, cls) == (IndexError, "self.a[self.t] = 1")


def test_a_refusal_is_translated_once_and_played_plain_in_any_driver(load, monkeypatch):
    from crn_env.translator.runtime import machine

    tries, program = [], machine.Program
    monkeypatch.setattr(machine, "Program", lambda *given: tries.append(1) or program(*given))
    cls = crn_env.compiled(load(POLICY.format(line="SEEN.append(1)")).Mine)
    env = crn_env.parallel_env(K=4, N=1, J=0, max_cycles=5)
    players = crn_env.Players(env, su=cls)
    for seed in range(3):
        with pytest.warns(UserWarning, match="uncompiled"):
            assert players.act(env.reset(seed=seed)[0]) == {"su_0": 0}
    assert tries == [1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("loop", ["while self.t", "for _ in range(10**18)"])
def test_ctrl_c_stops_an_endless_loop(play, loop, monkeypatch):
    from crn_env.policy.translated import TranslatedTeam

    def handle_fields(self, original=TranslatedTeam.handle_fields):
        threading.Timer(0.5, _thread.interrupt_main).start()
        return original(self)

    monkeypatch.setattr(TranslatedTeam, "handle_fields", handle_fields)
    with pytest.raises(KeyboardInterrupt):
        play(f"{loop}: self.x = self.rng.integers(9)")
