import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

POLICY = """
import dataclasses
import crn_env
from crn_env.compiler import step
from crn_env.policy.kernels import KernelPolicy, Radio
from shared_steps import pick

@step
def kernel(me, outcome):
    return pick(me)

@dataclasses.dataclass(frozen=True, kw_only=True)
class Fixed(KernelPolicy):
    state, kernel = Radio, kernel

    def initial(self, briefing):
        return {}

env = crn_env.parallel_env(N=1, J=0)
print(crn_env.Players(env, Fixed()).act(env.reset()[0])["su_0"])
"""
STEP = (
    "from crn_env.compiler import step\nOFFSET = {}\n@step\ndef pick(me):\n    return {} + OFFSET\n"
)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "main.py").write_text(POLICY)

    def run_with(offset, channel, **environment):
        (tmp_path / "shared_steps.py").write_text(STEP.format(offset, channel))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | environment
        return subprocess.run(
            [sys.executable, "-B", "main.py"],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )

    return run_with


def test_the_cache_is_reused_but_never_stale_and_never_fatal(run, tmp_path):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.nb?")}

    assert run(0, 3).stdout == "3\n"
    compiled = stamps()
    assert run(0, 3).stdout == "3\n"
    assert compiled
    assert stamps() == compiled

    assert run(0, 5).stdout == "5\n"  # an edit to a step in another file
    assert run(2, 5).stdout == "7\n"  # and to a constant that it uses

    for number, path in enumerate(sorted(stamps())):
        path.write_bytes(b"" if number % 3 else b"damaged")
    assert run(2, 5).stdout == "7\n"

    assert "chose a channel that does not exist" in run(0, 16).stderr


def test_an_unusable_cache_folder_is_no_obstacle(run, tmp_path):
    blocked = str(tmp_path / "main.py" / "cache")
    assert run(0, 4, NUMBA_CACHE_DIR=blocked, TMPDIR=str(tmp_path)).stdout == "4\n"


def test_two_kinds_of_cpu_never_share_a_file(tmp_path):
    (tmp_path / "main.py").write_text(
        "from crn_env.compiler import entry\nprint(entry(lambda x: x + 1)(2))"
    )
    for files, cpu in enumerate([{}, {"NUMBA_CPU_NAME": "generic"}], 1):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | cpu
        printed = subprocess.check_output([sys.executable, tmp_path / "main.py"], env=environment)
        assert printed.split() == [b"3"]
        assert len(list((tmp_path / "cache").rglob("*.nbi"))) == files
