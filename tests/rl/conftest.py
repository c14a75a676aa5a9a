import pytest


@pytest.fixture
def crn(crn):
    """Run a `crn` command line in an empty folder, and check its exit code."""

    def run(line, code=0):
        result = crn(*line.split())
        assert result.exit_code == code, result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def rl_extra():
    """Skip a test that trains, where the `rl` extra is not installed."""
    for module in ("torch", "stable_baselines3", "sb3_contrib"):
        pytest.importorskip(module)
