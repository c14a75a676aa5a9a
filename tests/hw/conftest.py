import os
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from hw_bridge.sensing.channelizer import Block
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.transmitter import Link


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under run-uhd.sh, a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CRN_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(autouse=True)
def _only_with_the_virtual_radio(request):
    if request.node.get_closest_marker("uhd"):
        if "SOAPY_SDR_PLUGIN_PATH" not in os.environ:
            pytest.skip("needs the virtual radio: run `make test-uhd`")
        links = subprocess.check_output(["ip", "-brief", "link", "show", "up"], text=True)
        if [line.split()[0] for line in links.splitlines()] != ["lo"]:
            pytest.skip("UHD broadcasts, so it needs a loopback-only network: run `make test-uhd`")


@pytest.fixture
def crn(crn):
    """Run the command in a fresh folder, and check its exit code."""

    def run(*words, code=0):
        result = crn(*words)
        assert result.exit_code == code, result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def signal():
    """The samples of some slots, as one array."""

    def make(plan, rows, seed=0, **link):
        return np.concatenate(list(Link(**link).received(plan, rows, np.random.default_rng(seed))))

    return make


@pytest.fixture(scope="session")
def in_blocks():
    def cut(samples, size=2**15, first_tick=0):
        return [Block(first_tick + i, samples[i : i + size]) for i in range(0, samples.size, size)]

    return cut


@pytest.fixture(scope="session")
def counter(signal, tmp_path_factory):
    """A raw file in which each slot's channels spell its own number in binary."""
    plan = BandPlan(K=9, slot_duration=0.005)
    weights = 2 ** np.arange(plan.K)
    truth = np.arange(400)[:, None] & weights > 0
    path = tmp_path_factory.mktemp("counter") / "counter.cf32"
    samples = signal(plan, truth, snr=10, drift=20, delay=0.00317)
    samples.tofile(path)
    return SimpleNamespace(
        plan=plan, truth=truth, path=path, samples=samples, numbers=lambda rows: rows @ weights
    )


@pytest.fixture(params=["n200", "b200", "x310"])
def profile(request):
    """The USRP that the virtual radio imitates. A test that needs only one parametrizes this."""
    return request.param


@pytest.fixture
def radio(tmp_path, profile):
    """`radio(rx=...)` gives the device arguments of a virtual radio; `radio.events()` its log."""
    log = tmp_path / "radio.log"

    def arguments(**settings):
        settings = {
            "driver": "virtual",
            "addr": "127.0.0.1",
            "profile": profile,
            "log": log,
        } | settings
        return ",".join(["type=soapy", *(f"{name}={value}" for name, value in settings.items())])

    arguments.events = lambda: log.read_text().split() if log.exists() else []
    return arguments
