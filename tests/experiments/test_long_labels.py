import re
from pathlib import Path

import crn_env
from crn_env.experiments import run_sweep, run_tournament

MANY = ["static", "sweep", "comb", "uniform"] * 10
POOLS = [
    crn_env.Pool(MANY),
    crn_env.Pool([*MANY, "sweep"]),
    {"name": "pool", "members": [{"name": "sweep", "dwell": dwell} for dwell in range(1, 20)]},
]


def test_large_pools_are_shown_short_and_apart(saved_figures):
    played = run_tournament("t", "random", POOLS, runs=1, workers=1, max_cycles=9)
    result = played.sweep.cells[0].load()
    assert result.jammer["name"] == POOLS[0].name
    page = Path("t/report.html").read_text(encoding="utf-8")
    shown = {page: 3, played.sweep._repr_html_(): 3, result._repr_html_(): 1, repr(result): 1}
    for text, pools in shown.items():
        labels = set(re.findall(r"pool (?:of |\().*?#[0-9a-f]{6}", text))
        assert len(labels) == pools
        assert max(map(len, labels)) <= 62
        assert ", ".join(MANY[:8]) not in text
    [axes] = saved_figures[0].axes
    assert len({label.get_text() for label in axes.get_xticklabels()[:3]}) == 3


def test_a_pool_of_files_is_shown_without_their_folders(sitter):
    pool = crn_env.Pool([f"{sitter}:Sitter", "random"])
    shown = crn_env.evaluate(pool, J=0, runs=1, max_cycles=9)._repr_html_()
    assert "pool of sitter.py:Sitter, random #" in shown
    assert str(sitter.parent) not in shown


def test_a_long_list_of_parameters_is_kept():
    mega = {"name": "mega", "c": 0.125, "d": 0.125, "p0": 0.625, "alpha": 0.375, "beta": 0.875}
    plan = {"su": [mega | {"epoch": 1000}], "runs": 1, "scenario": {"J": 0, "max_cycles": 9}}
    assert "beta=0.875, epoch=1000" in run_sweep(plan, "s", workers=1)._repr_html_()
