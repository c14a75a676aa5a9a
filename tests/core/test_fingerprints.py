"""Every edit that can change behaviour changes a fingerprint, and no other does."""

import importlib
import inspect
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from crn_env.engine import loop
from crn_env.game import slot
from crn_env.game.yardsticks import best_width
from crn_env.identity import Fingerprinter
from crn_env.identity import code_parts as bytecode
from crn_env.identity.origins import Origin, origin_of


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def notebook(source, scope=None):
    scope = {"__name__": "__main__"} if scope is None else scope
    exec(source, scope)
    return scope


def fingerprint(source):
    return Fingerprinter().of(notebook(source)["it"])


SAYS_NOTHING = "    def __repr__(self): return 'A'\nit = A(); it.c = #"


@pytest.mark.parametrize(
    "source",
    [
        "def it(): return #",
        "def it(x=#): return x",
        "def it(*, x=#): return x",
        "def it(): return [lambda: # for _ in 'a']",
        "def it(x): return x in {0, #}",
        "G = #\ndef it(): return [G for _ in 'a']",
        "G = {'a': [(#,)]}\ndef it(): return G",
        "def far(): return #\ndef near(): return far() + near()\ndef it(): return near()",
        "def make(c): return lambda: c\nit = make(#)",
        "def it(): return it.c\nit.c = #",
        "class Base: ORDER = [#]\nclass it(Base): pass",
        "class it:\n    @property\n    def c(self): return #",
        "class it:\n    @staticmethod\n    def c(): return #",
        "class it:\n    @classmethod\n    def c(cls): return #",
        "class Meta(type): C = #\nclass it(metaclass=Meta): pass",
        "class A:\n    __slots__ = ('c',)\nit = A(); it.c = #",
        "class A:\n    def __getstate__(self): return {}\nit = A(); it.c = #",
        "import dataclasses\n@dataclasses.dataclass(frozen=True)\nclass A: c: int\nit = A(#)",
        "import enum\nclass it(enum.Enum): A = #",
        "import functools\nit = functools.partial(max, #)",
        "import functools\n@functools.cache\ndef it(): return #",
        "import contextlib\n@contextlib.contextmanager\ndef it(): yield #",
        "import collections\nit = collections.deque([#])",
        "import types\nit = types.SimpleNamespace(c=#)",
        "import types\nm = types.ModuleType('m'); m.C = #\ndef it(): return m.C",
        "import types\nm = types.ModuleType('m'); m.C = #\ndef it(n): return getattr(m, n)",
        "import numpy as np\nit = np.zeros(5000); it[2500] = #",
        "import numpy as np\nit = np.zeros(4).reshape(#, -1)",
        "import numpy as np\nit = np.random.default_rng(#)",
        "import numpy as np\nit = [np.min, np.max, np.sum][#]",
        "import numba\nG = #\n@numba.njit\ndef it(): return G",
        "it = [0, 1, 1.0][#]",
        "it = [0, {'a': 0, 'b': 0}, {'b': 0, 'a': 0}][#]",
        "a = []; it = [a, [0, a, []][#]]",
        "import re\nit = re.compile('#')",
        "import typing\nclass A(typing.Generic[typing.AnyStr]):\n" + SAYS_NOTHING,
        "import typing\nclass P(typing.Protocol): pass\nclass A(P):\n" + SAYS_NOTHING,
        "import gymnasium\nit = gymnasium.spaces.Discrete(9, seed=#)",
        "import typing\nit = [0, typing.Literal[1, 2], typing.Literal[2, 1]][#]",
        "it = [0, int | str, str | int][#]",
        "import typing\nclass it: c: typing.Annotated[int, #]",
        "import typing\nclass it: c: typing.Callable[[[0, int, str][#]], None]",
        "open('w.txt', 'w').write('#')\ndef it(): return open('w.txt').read()",
    ],
)
def test_an_edit_changes_it_and_running_the_same_cell_again_does_not(source):
    first, again, edited = (fingerprint(source.replace("#", digit)) for digit in "112")
    assert first.unknown is None
    assert first.digest == again.digest != edited.digest


def test_comments_docstrings_and_unused_globals_do_not_count():
    plain = "class it:\n    def act(self): return 1"
    wordy = 'UNUSED = 3\n\nclass it:\n "Doc."\n def act(self):\n  "Doc."\n  # Why.\n  return 1'
    assert fingerprint(plain).digest == fingerprint(wordy).digest


@pytest.mark.parametrize(
    "value",
    [
        "typing.ClassVar[bool]",
        "typing.Optional[int]",
        "list[int]",
        "int | None",
        "re.compile('a+')",
        "frozenset([1, 2])",
        "np.dtype([('a', int)])",
        "np.float32(2)",
    ],
)
def test_whether_equal_constants_are_one_object_does_not_count(value):
    """That is up to caches, which other imports fill."""
    start = f"import re, typing\nimport numpy as np\nfirst = {value}\n"
    forget = "re.purge(); [(typing.Optional[t], typing.ClassVar[t]) for t in TYPES]\n"
    types = "TYPES = [type('T', (), {}) for _ in range(200)]\n"
    one = notebook(start + "class it: a, b = first, first")["it"]
    two = notebook(start + types + forget + f"class it: a, b = first, {value}")["it"]
    assert two.a is not two.b
    assert Fingerprinter().of(one).digest == Fingerprinter().of(two).digest


def test_an_annotation_is_the_same_whoever_spelt_it_first():
    """`typing` hands back an equal annotation that it has seen, in that one's spelling."""
    source = """
import dataclasses, typing
class Kind: pass
typing.ClassVar[{}]
@dataclasses.dataclass
class it: c: typing.ClassVar[Kind | None]
"""
    spellings = ["Kind | None", "None | Kind", "typing.Optional[Kind]"]
    classes = [notebook(source.format(spelling))["it"] for spelling in spellings]
    if sys.version_info < (3, 14):  # which has one kind of union
        assert len({repr(each.__annotations__) for each in classes}) > 1
    assert len({Fingerprinter().of(each).digest for each in classes}) == 1


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("import os\ndef it(): return os.environ['C']", "it uses os.environ"),
        ("def it(name): return globals()[name]", "it uses globals"),
        ("G = (c for c in [1])\ndef it(): return next(G)", "G is or holds a generator"),
        ("import threading\nclass it: lock = threading.Lock()", "lock is or holds a lock"),
    ],
)
def test_what_cannot_be_read_is_named(source, said):
    assert said in fingerprint(source).unknown


def test_a_flag_that_marks_a_docstring_does_not_count(monkeypatch):
    """Python 3.14 sets it. Here it is set by hand, so that every version tries this."""
    flag = getattr(inspect, "CO_HAS_DOCSTRING", 0x4000000)
    monkeypatch.setattr(bytecode, "_HAS_DOCSTRING", flag)
    code = notebook("def it(x): return x.flagged")["it"].__code__
    marked, other = (code.replace(co_flags=code.co_flags | f) for f in (flag, inspect.CO_NESTED))
    digests = [bytecode.read_bytecode(each).digest for each in (code, marked, other)]
    assert digests[0] == digests[1] != digests[2]


def test_machine_code_that_the_users_function_keeps_is_not_stored_under_a_new_name():
    scope = notebook("import numba\nG = 1\n@numba.njit\ndef it(): return G")
    assert Fingerprinter(for_compiling=True).of(scope["it"]).unknown is None
    scope["it"]()
    scope["G"] = 2
    assert scope["it"]() == 1
    assert "keeps machine code" in Fingerprinter(for_compiling=True).of(scope["it"]).unknown


def test_compiled_code_depends_on_just_the_steps_of_ours_that_it_reaches(monkeypatch):
    def digests():
        return [Fingerprinter(for_compiling=True).of(f).digest for f in (loop.play, best_width)]

    before = digests()
    monkeypatch.setattr(slot, "PU_LOAD", 1 << 41)
    assert [now == was for now, was in zip(digests(), before, strict=True)] == [False, True]


def test_a_library_that_is_reinstalled_while_it_is_loaded_is_not_trusted(monkeypatch):
    Path("site-packages").mkdir()
    Path("site-packages/own_library.py").write_text("def pick(): return 0")
    monkeypatch.syspath_prepend("site-packages")
    pick = importlib.import_module("own_library").pick
    Path("site-packages/own_library.py").write_text("def pick(): return 1")
    assert "own_library was edited or installed again" in Fingerprinter().of(pick).unknown
    del sys.modules["own_library"]


PRINTER = """
import sys, typing
others = [typing.Literal[n] for n in range(200)]
def fill_typings_cache(event, arguments):  # as importing a large library would
    if event == "import" and arguments[0].startswith(("crn_env", "hw_bridge", "policies", "base")):
        [typing.ClassVar[other] for other in others]
if sys.argv[1] == "1":
    sys.addaudithook(fill_typings_cache)
import crn_env
from crn_env.engine.loop import play
from crn_env.support import plugins
from crn_env.identity import Fingerprinter
if sys.argv[1] == "2":
    crn_env.evaluate("cdj", "uniform", runs=1, max_cycles=9)
made = [crn_env.make_policy(name) for name in plugins.registered(plugins.POLICIES)]
kernels = [play, *(type(policy).kernel for policy in made if hasattr(policy, "kernel"))]
found = Fingerprinter().of(made), Fingerprinter(for_compiling=True).of(kernels)
assert not (found[0].has_users_code or found[0].unknown or found[1].unknown)
print(*(each.digest.hex() for each in found))
"""


def test_our_policies_and_kernels_are_the_same_in_a_new_process():
    """They would not be if an address, a cache or the order of a set had got into a digest."""

    def printed(seed):
        command = [sys.executable, "-W", "ignore", "-c", PRINTER, seed]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}).split()

    first = printed("1")
    assert len(first) == 2 and first == printed("2")


def test_a_torch_module_is_known_by_its_weights_buffers_and_layers():
    torch = pytest.importorskip("torch")

    def network(activation=torch.nn.Tanh):
        torch.manual_seed(0)
        return torch.nn.Sequential(torch.nn.Linear(40, 40), torch.nn.BatchNorm1d(40), activation())

    weight, buffer = network(), network()
    weight[0].weight.data[20, 20] += np.float32(1e-6)
    buffer[1].running_mean[3] = 1
    networks = [network(), network(), weight, buffer, network(torch.nn.ReLU)]
    found = [Fingerprinter().of(each) for each in networks]
    assert [each.unknown for each in found] == [None] * 5
    assert found[0].digest == found[1].digest
    assert len({each.digest for each in found}) == 4


def test_what_pip_put_in_a_folder_is_a_library_and_the_rest_is_the_users(tmp_path):
    (tmp_path / "tools-1.0.dist-info").mkdir()
    (tmp_path / "tools-1.0.dist-info" / "RECORD").write_text("tools/core.py,,\nsingle.py,,\n")
    origins = {
        name: origin_of({"__name__": name, "__file__": f"{tmp_path}/{name.replace('.', '/')}.py"})
        for name in ("tools.core", "single", "mine", "numba.core")
    }
    assert [name for name, origin in origins.items() if origin is Origin.USER] == ["mine"]
