"""Sweeps, their reports, the tournament and the reproduction of the paper."""

from crn_env.experiments.paper.reproduction import reproduce
from crn_env.experiments.paper.verdicts import Verdict
from crn_env.experiments.sweeps.report import write_report
from crn_env.experiments.sweeps.results import Cell, Sweep, load_sweep
from crn_env.experiments.sweeps.running import run_sweep
from crn_env.experiments.tournament.results import Suite, Tournament
from crn_env.experiments.tournament.running import SUITE, run_suite, run_tournament
from crn_env.experiments.tournament.standings import Standing, SuiteStanding
from crn_env.experiments.worst_case import Exploit, exploit

__all__ = [
    "SUITE",
    "Cell",
    "Exploit",
    "Standing",
    "Suite",
    "SuiteStanding",
    "Sweep",
    "Tournament",
    "Verdict",
    "exploit",
    "load_sweep",
    "reproduce",
    "run_suite",
    "run_sweep",
    "run_tournament",
    "write_report",
]
