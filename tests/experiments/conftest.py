import dataclasses

import numpy as np
import pytest

SMALL = """\
title = "Small"
runs = 4
seed = 3
su = ["random", { name = "cnj", T_C = 200, T_J = 50 }]
jammer = "uniform"

[scenario]
K = 6
N = 3
max_cycles = 600

[grid]
J = [1, 2]
"""

SITTER = """\
class Sitter:
    def __init__(self, index, shift=0):
        self.channel = index + shift

    def act(self, outcome):
        return self.channel
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "small.toml"
    path.write_text(SMALL)
    return path


@pytest.fixture
def sitter(tmp_path):
    path = tmp_path / "sitter.py"
    path.write_text(SITTER)
    return path


@pytest.fixture
def saved_figures(watching_figures):
    with watching_figures() as figures:
        yield figures


@pytest.fixture
def assert_same():
    """Compares two results, or two sweeps, field by field."""

    def compare(ours, theirs):
        if not hasattr(ours, "cells"):
            np.testing.assert_equal(dataclasses.asdict(ours), dataclasses.asdict(theirs))
            return
        assert ours.cells
        for our, their in zip(ours.cells, theirs.cells, strict=True):
            assert our.coordinates == their.coordinates
            compare(our.load(), their.load())

    return compare
