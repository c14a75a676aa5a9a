import contextlib
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import crn_env


@pytest.fixture(scope="module")
def results():
    return [crn_env.evaluate(su, K=16, N=8, J=4, runs=50) for su in ("cdj", "cnj", "cuj")]


@pytest.fixture(scope="module")
def demo(invoke, watching_figures, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.chdir(folder), watching_figures() as figures:
        return SimpleNamespace(done=invoke("demo"), folder=folder, figures=figures)


def test_the_text_tells_both_kinds_of_run_and_its_advice_works(crn, demo, results):
    done = demo.done
    assert done.exit_code == 0
    assert Image.open(demo.folder / "results/demo.png").format == "PNG"
    for result in results:
        agreed, tail = result.diagnostics["agreed"], result.tail_throughput
        assert f"{result.successes.mean():.0f} ±" in done.stdout
        assert (
            f"{tail[agreed].mean():.2f} in the {agreed.sum()} runs that agreed, "
            f"and {tail[~agreed].mean():.2f} in the other {50 - agreed.sum()}."
        ) in done.stdout

    advice = done.stdout.rpartition("  crn ")[2].strip()
    longer = json.loads(crn(f"{advice} --runs 1 --json").stdout)["results"]
    assert [entry["learning"]["agreed"] for entry in longer] == [1, 1, 1]


@pytest.mark.slow
def test_a_file_is_replaced_only_when_asked(crn):
    mine = [Path("a.png"), Path("a-2.png")]
    for path in mine:
        path.write_text("mine")
    assert "Wrote a-3.png" in crn("demo --plot a.png").stderr
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert crn("demo --plot a.png --overwrite").exit_code == 0
    assert Path("a.png").read_bytes() == Path("a-3.png").read_bytes()


def test_the_picture_shows_all_runs_beside_those_that_agreed(demo, results):
    [picture] = demo.figures
    for axes, result in zip(picture.axes[:3], results, strict=True):
        agreed, regret = result.diagnostics["agreed"], result.curves["regret"]
        lines, labels = axes.get_legend_handles_labels()
        assert labels == ["all 50 runs", f"the {agreed.sum()} in which the SUs agreed"]
        everyone, flat = (line.get_ydata() for line in lines)
        np.testing.assert_allclose(everyone, regret.mean(axis=0))
        np.testing.assert_allclose(flat, regret[agreed].mean(axis=0))
        assert axes.get_ylim()[1] > regret.max()

        # What the title claims: few runs agree, and in them regret stops growing.
        assert 0 < agreed.mean() < 0.25
        growth = regret[:, -1] - regret[:, result.checkpoints.searchsorted(20_000)]
        error = np.sqrt(10_000 * 16 / 4 / agreed.sum())  # a channel adds at most 1/4 of variance
        assert abs(growth[agreed].mean()) < 4 * error < growth.mean()
