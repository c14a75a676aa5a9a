import contextlib
import os
import re
import signal
import subprocess
from importlib.metadata import entry_points
from importlib.util import find_spec

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import crn_env

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")
# Hypothesis also draws the constants of whichever of our modules are imported by then. Its examples
# would change with the order of the tests, and it has no setting against that.
providers.is_local_module_file = lambda _path: False

# Test processes run side by side, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# A background job ignores Ctrl-C, and the tests that send one would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Python's words for a missing extra, or ours. They may come from a command or another process.
MISSING_EXTRA = re.compile(
    r"(?:No module named '|This needs )"
    r"(torch|torchrl|stable_baselines3|sb3_contrib|sigmf|distributed|nbclient)\b"
)


def skipped_if_it_lacked_an_extra(report, error, path):
    for module in MISSING_EXTRA.findall(str(error)) if report.failed else []:
        if not find_spec(module):
            report.outcome, report.longrepr = "skipped", (str(path), 0, f"needs {module}")
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    return skipped_if_it_lacked_an_extra(report, report.longrepr, collector.path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    return skipped_if_it_lacked_an_extra(report, call.excinfo and call.excinfo.value, item.path)


@pytest.fixture(scope="session")
def invoke():
    """Run `crn` in this process, with a line or its words. What would be a traceback is raised."""
    command = entry_points(group="console_scripts")["crn"].load()

    def run(*words):
        words = list(map(str, words))
        arguments = words[0] if len(words) == 1 else words
        return CliRunner().invoke(command, arguments, catch_exceptions=False)

    return run


@pytest.fixture
def crn(invoke, tmp_path, monkeypatch):
    """`invoke`, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return invoke


@pytest.fixture(scope="session")
def bad_input():
    """As `pytest.raises`, for the error of a bad argument or file, which is a `ValueError` too."""

    @contextlib.contextmanager
    def raises(match=None):
        with pytest.raises(crn_env.CrnError, match=match) as caught:
            yield caught
        assert isinstance(caught.value, ValueError)

    return raises


@pytest.fixture(scope="session")
def offline():
    """A command prefix that runs a program in a fresh network namespace with only loopback."""
    as_root = [] if getattr(os, "geteuid", lambda: 0)() == 0 else ["--map-root-user"]
    prefix = ["unshare", "--net", *as_root, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    try:
        subprocess.run([*prefix, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"needs `unshare --net` and iproute2: {error}")
    return prefix


@pytest.fixture(scope="session")
def assert_mean():
    """Assert that the samples' mean is within four standard errors of the expected value."""

    def check(samples, expected, expected_error=0.0):
        samples = np.asarray(samples, dtype=float)
        error = np.hypot(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)), expected_error)
        assert np.all(np.abs(samples.mean(axis=0) - expected) <= 4 * error + 1e-12)

    return check
