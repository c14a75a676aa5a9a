"""A built-in gives one result on every CPU, though NumPy and BLAS choose their routines by CPU."""

import ast
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import crn_env

ROOT = Path(__file__).parents[2]
PLAYED = ("baselines", "policies", "crn_env/game", "crn_env/engine", "crn_env/occupancy/s*.py")
BY_CPU = """exp exp2 expm1 log log2 log10 log1p power cbrt sin cos tan sinh cosh tanh arcsin arccos
arctan arctan2 dot matmul einsum inner linalg.solve linalg.inv argsort argpartition"""
ALIKE_EVERYWHERE = {
    "np.argsort(queue)",  # a permutation has no ties
    "np.exp(direct * u / (1 + direct - u))",  # for complex numbers NumPy has one routine
    "np.exp(-1j * t * floor)",
}
PROGRAM = """
import crn_env
print(crn_env.evaluate("exp3", "informed", runs=3, max_cycles=8000, seed=1).successes.tolist())
for game in ({"problem": "sinr", "N": 4}, {"problem": "gilbert-elliott", "K": 7}):
    result = crn_env.evaluate("exp3", runs=1, max_cycles=300, **game)
    print(result.known_answer, result.regret.tolist(), result.returns.tolist())
"""


def test_results_are_the_same_without_the_cpus_optional_instructions(capsys):
    optional = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    plainest = {"NPY_DISABLE_CPU_FEATURES": " ".join(optional), "OPENBLAS_CORETYPE": "Nehalem"}
    command = [sys.executable, "-c", PROGRAM]
    without = subprocess.check_output(command, env=os.environ | plainest, text=True)
    exec(PROGRAM, {})
    here = capsys.readouterr().out
    assert here == without
    assert here.startswith("[12937, 12789, 14193]")


def test_no_built_in_calls_a_routine_that_depends_on_the_cpu():
    """Most differ only under AVX-512, so playing cannot show them on other machines."""
    suspects = {f"np.{name}" for name in BY_CPU.split()}
    places = [place for pattern in PLAYED for place in ROOT.glob(pattern)]
    files = [file for p in places for file in (p.rglob("*.py") if p.is_dir() else [p])]
    calls = {
        ast.unparse(node)
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in suspects
        and not any(word.arg == "kind" for word in node.keywords)  # a stable sort
    }
    assert calls == ALIKE_EVERYWHERE


def test_path_loss_is_pythons_to_the_last_bit():
    metres = range(1, 400)
    rule = crn_env.SINR(senders=[[each, 0] for each in metres], receivers=[[0, 0]])
    expected = [20 * 10 ** (-(41 + 22.7 * math.log10(each)) / 10) for each in metres]
    assert rule.mean_gains().tolist() == [expected]
