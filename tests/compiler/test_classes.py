"""Whole classes, compiled, against the same classes in Python."""

import pytest

from crn_env.translator.runtime import heap, machine

STRUCTURED = """
class Phase(enum.Enum):
    EXPLORE, SETTLE = 1, 2

class Visit(typing.NamedTuple):
    slot: int
    reward: float = 0.5

@dataclasses.dataclass
class Arm:
    mean: float = 0.0
    seen: list = dataclasses.field(default_factory=list)

def shrunk(value, by=0.9):
    return value * by

class Base:
    RATE = 0.1

    def __init__(self):
        self.rng, self.t = np.random.default_rng(0), 0

    def act(self, outcome):
        self.t += 1

class Mine(Base):
    def __init__(self):
        super().__init__()
        self.arms, self.phase, self.mode = [Arm() for _ in range(3)], Phase.EXPLORE, "new"
        self.last, self.total, self.queue = None, 0, []
        self.table = np.zeros((2, 3))
        self.row = self.table[1]

    @property
    def best(self):
        return max(self.arms, key=lambda arm: arm.mean)

    def act(self, outcome):
        super().act(outcome)
        super(Mine, self).act(outcome)
        assert self.t > 0, "slot {} of {n}".format(self.t, n=self.last)
        arm = self.best if self.phase is Phase.SETTLE else self.arms[self.t % 3]
        arm.mean += self.RATE * (self.rng.random() - arm.mean)
        arm.seen.append(Visit(self.t))
        self.arms[0] = Arm(arm.mean) if self.t % 11 == 0 else self.arms[0]
        self.row[self.t % 3] += 1
        self.total = shrunk(self.total) + arm.seen[-1].reward
        heapq.heappush(self.queue, (self.rng.integers(4), self.t))
        match self.t % 4:
            case 0 | 1:
                self.last, self.mode = heapq.heappop(self.queue)[1], "popped"
            case _:
                self.last = None
        if not hasattr(self, "first") and self.t > 20:
            self.first, self.phase = self.t, Phase.SETTLE
        return 0
"""
CATCHING = """
def ratio(table, key):
    for step in range(2):
        if key + step == 7:
            raise ValueError("seven")
    return 1 / table[key]

class Mine:
    def __init__(self):
        self.rng, self.table, self.log = np.random.default_rng(0), {0: 0, 1: 2, 2: -1}, []

    def act(self, outcome):
        pairs = zip(range(3), self.rng.integers(8, size=3).tolist())
        for turn, key in pairs:
            stage = 0
            try:
                try:
                    value = ratio(self.table, key)
                    stage = 1
                    value = math.log(value) + [1, 2][turn] + 10.0 ** (300 * key * turn)
                except KeyError:
                    self.table |= {key: key - 4}
                    continue
                except (ZeroDivisionError, OverflowError):
                    value = [3, 4][turn]
                else:
                    del self.table[key]
            except IndexError:
                break
            except ValueError:
                value = -1
            self.log.append((stage, value))
        row = [1.0, 2.0]
        alias = row
        row += np.ones(2)
        self.rows = row, alias
        return 0
"""
CHURNING = """
class Node:
    def __init__(self, value):
        self.value, self.rows = value, [np.full(3, value)]

class Mine:
    def __init__(self):
        self.rng, self.t = np.random.default_rng(0), 0
        self.nodes, self.rows, self.seen, self.order = deque(maxlen=9), {}, set(), []
        self.total = 0.0

    def act(self, outcome):
        self.t += 1
        draws = self.rng.random(200 + self.t % 50)
        node = Node(draws[0])
        self.nodes.append((node.value, node.rows))
        self.rows[self.t % 13] = node.rows[0][1:]
        self.nodes[0][1][0][2] += 1
        self.total += sum(row.sum() for row in self.rows.values()) + (draws * 2).sum()
        self.seen.add(self.rng.integers(300))
        self.seen -= {np.random.default_rng(self.t).integers(300) for _ in range(2)}
        self.order = list(self.seen)
        return 0
"""


@pytest.mark.parametrize("source", [STRUCTURED, CATCHING], ids=["structured", "catching"])
def test_a_class_keeps_the_state_that_it_has_in_python(load, twins, source):
    pair = twins(load(source).Mine)
    for _ in range(60):
        pair.act_plain()
        pair.act_compiled()
        assert pair.differences() == {}


def test_state_survives_collections_and_moves_to_a_new_heap(load, twins, monkeypatch):
    monkeypatch.setattr(heap, "LEAST_GARBAGE_WORDS", 1)
    monkeypatch.setattr(machine, "_MOST_HELD", 500)
    collections, collect = [], heap.Heap.collect
    monkeypatch.setattr(
        heap.Heap, "collect", lambda self: collections.append(collect(self) or self)
    )
    pair = twins(load(CHURNING).Mine)
    for slot in range(1000):
        pair.act_plain()
        pair.act_compiled()
        assert slot % 50 or pair.differences() == {}
    assert len(collections) > 10
    assert len(set(collections)) > 1
