"""Which parameter an undeclared flag sets."""

import dataclasses
import json
from pathlib import Path

import pytest

from crn_env.game.rules.collision import Collision
from crn_env.support import plugins

RUN = "run --runs 1 --max-cycles 5 --json -"
CLASSES = """
class Lower:
    def __init__(self, t=1): pass
    def act(self, outcome): return 0

class Both(Lower):
    def __init__(self, T=100, t=1, AB=0, ab=0): pass
"""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Capture(Collision):
    margin_db: float


@pytest.mark.parametrize(
    ("flags", "su", "jammer"),
    [
        ("--su own.py:Both --jammer uniform --T 500", {"T": 500, "t": 1}, {}),
        ("--su own.py:Both --jammer uniform --t 7 --su-T 500", {"T": 500, "t": 7}, {}),
        ("--su own.py:Lower --jammer own.py:Both --T 500", {"t": 1}, {"T": 500, "t": 1}),
        ("--su own.py:Lower --jammer uniform --T 500", {"t": 500}, {}),
        ("--su myopic --jammer uniform --t-c 2", {"T_C": 2}, {}),
    ],
)
def test_letter_case_counts_where_it_tells_parameters_apart(crn, flags, su, jammer):
    Path("own.py").write_text(CLASSES)
    [result] = json.loads(crn(f"{RUN} {flags}").stdout)["results"]
    assert su.items() <= result["su"]["parameters"].items()
    assert jammer.items() <= result["jammer"]["parameters"].items()


def test_a_flag_that_fits_two_parameters_is_refused(crn):
    Path("own.py").write_text(CLASSES)
    assert "--Ab could mean --AB or --ab" in crn(f"{RUN} --su own.py:Both --Ab 1").stderr


def test_a_new_rules_parameters_are_flags(crn, monkeypatch):
    monkeypatch.setitem(plugins.registered(plugins.RULES), "capture", f"{__name__}:Capture")
    line = f"{RUN} --su random --jammer uniform --propagation capture"
    [result] = json.loads(crn(f"{line} --margin-db 3").stdout)["results"]
    assert result["scenario"]["propagation"] == {"name": "capture", "margin_db": 3}
    assert "needs the parameter margin_db" in crn(line).stderr
    assert "Unknown option" in crn(f"{line} --fading rayleigh").stderr
