"""What researchers hold in a policy has a key of its own, and reaches a worker unchanged."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from crn_env.identity import Fingerprinter
from crn_env.identity.parcels import pickled_whole

START = "import collections, dataclasses, enum, functools, numbers, typing\nimport numpy as np\n"
BOX = "class Box:\n def __init__(self, c): self.c = c\n"
SETS_C = "\nG.c = #\ndef it(): return G.c"

# Each `it()` returns the digit that stands for #.
SENT = {
    "dict with attributes": "class D(dict): __getattr__ = dict.__getitem__\nG = D()" + SETS_C,
    "dict that grows when asked": (
        "class D(dict):\n def __getattr__(self, name):\n  assert len(name) == 1\n"
        "  return self.setdefault(name, D())\nG = D(c=#)\ndef it(): return G.c"
    ),
    "wrapper": (
        BOX + "class W(Box):\n def __getattr__(self, name): return getattr(self.c, name)\n"
        "G = W(#)\ndef it(): return G.real"
    ),
    "defaultdict": "class D(collections.defaultdict): c = 0\nG = D(int)" + SETS_C,
    "Counter": "class D(collections.Counter): c = 0\nG = D()" + SETS_C,
    "array": "class A(np.ndarray): c = 0\nG = np.zeros(2).view(A)" + SETS_C,
    "column order": "G = np.eye(2, order=' CF'[#])\ndef it(): return G.strides[1] // 8",
    "frozen dict": (
        "@dataclasses.dataclass(frozen=True)\nclass D(dict): pass\nG = D(); G[0] = #\n"
        "def it(): return G[0]"
    ),
    "cached property": (
        "@dataclasses.dataclass(frozen=True)\nclass D:\n @functools.cached_property\n"
        " def c(self): return H\nH = #; G = D(); G.c; H = 0\ndef it(): return G.c"
    ),
    "cached function": "@functools.cache\ndef G(): pass" + SETS_C,
    "member": "class E(enum.Enum): A = 0\nG = E.A" + SETS_C,
    "member with __init__": (
        "class E(enum.Enum):\n A = 0, #\n def __init__(self, b, c): self.c = c\n"
        "def it(): return E.A.c"
    ),
    "generic alias": (
        "class B(typing.Generic[typing.AnyStr]): c = #\nG = B[str]\ndef it(): return G().c"
    ),
    "Annotated": BOX + "G = typing.Annotated[int, Box(#)]\ndef it(): return G.__metadata__[0].c",
    "long integer": "G = 10**5000 + #\ndef it(): return G % 10",
    "set of objects": (
        BOX + "G = {Box(c) for c in range(#, 30)}\ndef it(): return min(box.c for box in G)"
    ),
    "set of closures": (
        "G = {(lambda c: lambda: c)(c) for c in range(#, 30)}\ndef it(): return min(f() for f in G)"
    ),
    "set of sets": (
        "class S(set): pass\nG = S(frozenset(s) for s in ['ab#', 'cde', 'fgh', 'ijk'])\n"
        "def it(): return int(min(map(min, G)))"
    ),
    "padded records": (
        "G = np.random.default_rng().integers(256, size=32, dtype='u1')\n"
        "G = G.view(np.dtype('u1, f8', align=True)); G['f0'] = #; G['f1'] = 0\n"
        "def it(): return G['f0'][0]"
    ),
    "distribution": "from scipy.stats import norm\nG = norm(#)\ndef it(): return G.ppf(0.5)",
    "search tree": (
        "from scipy.spatial import KDTree\nG = KDTree(np.arange(#, 99)[:, None])\n"
        "def it(): return G.query([0])[0]"
    ),
}
ONLY_READ = {
    "hidden items": (
        "class D(dict):\n def items(self): return []\nG = D(c=#)\ndef it(): return G['c']"
    ),
    "hidden slot": "class A:\n __slots__ = 'c'\n def __getstate__(self): pass\nG = A()" + SETS_C,
    "singledispatch": (
        "@functools.singledispatch\ndef f(x): pass\nf.register(numbers.Real, lambda x: #)\n"
        "def it(): return f(0)"
    ),
}
TORCH = {
    "tensor's attribute": "G = torch.zeros(2)" + SETS_C,
    "tensor's subclass": "class T(torch.Tensor): pass\nG = torch.zeros(2).as_subclass(T)" + SETS_C,
    "gradient": "G = torch.zeros(2, requires_grad=# == 2)\ndef it(): return 1 + G.requires_grad",
    "hook": (
        "G = torch.nn.Identity(); G.handle = G.register_forward_hook(lambda *_: #)\n"
        "def it(): return G(0)"
    ),
}
MODELS = {
    "model's subclass": "class Mine(PPO): pass\nG = Mine.load('PPO.zip')" + SETS_C,
    "model's setting": "G = DQN.load('DQN.zip', gamma=#)\ndef it(): return G.gamma",
    "sampler": (
        "G = PPO.load('PPO.zip').policy; G.action_dist.c = #\ndef it(): return G.action_dist.c"
    ),
    "sampled spaces": (
        "G = [PPO.load('PPO.zip'), DQN.load('DQN.zip')]\n"
        "[model.predict(model.observation_space.sample(), deterministic=True) for model in G]\n"
        "def it(): return G and #"
    ),
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(source, digit=1):
    scope = {"__name__": "__main__"}
    exec(START + source.replace("#", str(digit)), scope)
    return scope["it"]


def digest(value):
    found = Fingerprinter().of(value)
    assert found.unknown is None
    return found.digest


def assert_known_by_its_digit(source):
    first, again, edited = made(source), made(source), made(source, 2)
    before = digest(first)
    assert (first(), edited()) == (1, 2)
    assert before == digest(first) == digest(again) != digest(edited)


@pytest.mark.parametrize("name", SENT | ONLY_READ)
def test_only_an_edit_changes_the_key(name):
    assert_known_by_its_digit((SENT | ONLY_READ)[name])


@pytest.mark.parametrize("name", SENT)
def test_a_workers_copy_behaves_the_same(name):
    assert pickle.loads(pickled_whole(made(SENT[name], 2)))() == 2


@pytest.mark.parametrize("name", TORCH)
def test_only_an_edit_changes_the_key_of_torchs_objects(name):
    pytest.importorskip("torch")
    assert_known_by_its_digit("import torch\n" + TORCH[name])


def test_an_attribute_on_a_pandas_table_counts_and_travels():
    pytest.importorskip("pandas")
    source = "import pandas\nG = pandas.DataFrame({'a': [0]})" + SETS_C
    assert_known_by_its_digit(source)
    assert pickle.loads(pickled_whole(made(source, 2)))() == 2


def test_two_lambdas_of_one_library_differ():
    scope = {"__name__": "numpy.made_up", "__file__": np.__file__}
    exec("four = [lambda: 1, lambda: 2, *(lambda c=c: c for c in (1, 2))]", scope)
    assert len(set(map(digest, scope["four"]))) == 4


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("def it():\n import os\n return os.environ['C']", "os.environ"),
        ("def it():\n from os import getenv\n return getenv('C')", "os.getenv"),
        ("def make():\n import sys\n return lambda: sys.argv\nit = make()", "sys.argv"),
        ("import os\nclass it: read = staticmethod(os.getenv)", "os.getenv"),
        ("class Base: pass\ndef it(): return Base.__subclasses__()", "__subclasses__"),
    ],
)
def test_a_way_round_the_globals_is_named(source, said):
    assert Fingerprinter().of(made(source)).unknown.endswith(f"uses {said}")


ELSEWHERE = """
import pickle, sys
from crn_env.identity import Fingerprinter
for source in pickle.load(sys.stdin.buffer):
    exec(source, scope := {"__name__": "__main__"})
    print(Fingerprinter().of(scope["it"]).digest.hex())
"""


def test_models_have_keys_of_their_own_and_all_keys_are_the_same_in_a_new_process():
    sb3 = pytest.importorskip("stable_baselines3")
    small = {"policy_kwargs": {"net_arch": [4]}}
    sb3.PPO("MlpPolicy", "CartPole-v1", n_steps=4, batch_size=4, **small).learn(4).save("PPO")
    sb3.DQN("MlpPolicy", "CartPole-v1", buffer_size=9, **small).learn(4).save("DQN")
    models = {n: "from stable_baselines3 import DQN, PPO\n" + s for n, s in MODELS.items()}
    for source in models.values():
        assert_known_by_its_digit(source)

    sources = SENT | ONLY_READ | models | {n: "import torch\n" + s for n, s in TORCH.items()}
    printed = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", ELSEWHERE],
        input=pickle.dumps([START + source.replace("#", "1") for source in sources.values()]),
        env=os.environ | {"PYTHONHASHSEED": "7"},
    )
    there = dict(zip(sources, printed.decode().split(), strict=True))
    assert there == {name: digest(made(source)).hex() for name, source in sources.items()}
