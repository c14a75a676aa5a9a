import contextlib
import dataclasses
import gc
import json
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
def pytest_collection():
    """What is imported by now lives to the end, so the garbage collector need not walk it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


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
    """Run `crn` here, on a line, its words or a list of them. An unhandled error is raised."""
    command = entry_points(group="console_scripts")["crn"].load()

    def run(*words):
        arguments = words[0] if len(words) == 1 else list(map(str, words))
        return CliRunner().invoke(command, arguments, catch_exceptions=False)

    return run


@pytest.fixture
def crn(invoke, tmp_path, monkeypatch):
    """`invoke`, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return invoke


@pytest.fixture
def run_as_json(crn):
    """The results that `crn run` gives for these flags."""
    return lambda flags: json.loads(crn(f"run {flags} --json").stdout)["results"]


@pytest.fixture(scope="session")
def watching_figures():
    """A context that lists the Matplotlib figures which this process writes to a file."""
    from matplotlib.figure import Figure

    @contextlib.contextmanager
    def watch():
        figures, save = [], Figure.savefig

        def savefig(figure, *arguments, **options):
            figures.append(figure)
            save(figure, *arguments, **options)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Figure, "savefig", savefig)
            yield figures

    return watch


@pytest.fixture(scope="session")
def bad_input():
    """As `pytest.raises`, for the error of a bad argument or file, which is a `ValueError` too."""

    @contextlib.contextmanager
    def raises(match=None):
        with pytest.raises(crn_env.CrnError, match=match) as caught:
            yield caught
        assert isinstance(caught.value, ValueError)

    return raises


def choices(argument):
    """All that a scenario's argument can name, as its refusal of another name lists them."""
    with pytest.raises(crn_env.CrnError, match="Choices: ") as refusal:
        crn_env.parallel_env(**{argument: "?"})
    return tuple(str(refusal.value).partition("Choices: ")[2].rstrip(".").split(", "))


@pytest.fixture(params=choices("problem"))
def problem(request):
    return request.param


@pytest.fixture(params=[name for name in choices("problem") if name != "paper"])
def standard_problem(request):
    return request.param


@pytest.fixture(scope="session")
def baselines_of(invoke):
    """A problem's usual SU policies, in the order of `crn list`."""

    def listed(problem):
        text = " ".join(invoke("list", problem).stdout.split())
        return re.search(r"usual SU policies: (.*?)\.", text)[1].split(", ")

    return listed


@pytest.fixture(scope="session")
def all_features():
    """Those that the collision rule can give."""
    return tuple(name for name in choices("features") if name != "sinr")


@pytest.fixture(scope="session")
def backend_for():
    """The backend that a scenario makes of this `occupancy`."""

    def make(occupancy, **scenario):
        game = {"N": 1, "J": 0, "max_cycles": 1} | scenario
        return crn_env.parallel_env(occupancy=occupancy, **game).scenario.occupancy

    return make


@dataclasses.dataclass(frozen=True)
class LiveBernoulli(crn_env.Bernoulli):
    live = True


@pytest.fixture(scope="session")
def evaluate_alone():
    """As `evaluate`, with no run in the company of another: a live backend serves one at a time."""

    def evaluate(su, jammer, *, runs, seed=0, **scenario):
        scenario |= {"p": crn_env.parallel_env(**scenario).scenario.p, "occupancy": LiveBernoulli()}
        return crn_env.evaluate(su, jammer, runs=runs, seed=seed, **scenario)

    return evaluate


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
