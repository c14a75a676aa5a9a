"""Compiles a user's plain class, so that it gives the very same numbers as in Python.

Numba would not do. On 10,000 random arrays of 16 floats (Numba 0.68, NumPy 2.4, AVX-512), its
result differed from NumPy's in the last bit for 52% of sums, 52% of `exp` and 5% of `log`. With
tied values, its `argsort` gave another order every time. One such difference changes a choice, and
then the whole run. It also makes 2**40 * 2**40 silently 0, needs each attribute to keep one type,
and takes 2 s to compile `argsort` alone. So the class's source is translated here, for the LLVM
that Numba brings, into code that calls NumPy's own C routines wherever they matter.

    source                      a function's syntax tree, and getting its text to workers
    kinds, values, code, flow   what is known of values, and the state of one pass
    effects                     what the code reads, changes and draws
    syntax                      the walk over statements and expressions
    emit                        the code for numbers, arrays and objects
    library                     builtins, containers and NumPy, in the Python that compiles
    program, drivers            the passes, and the loops over radios that they start from
    runtime                     the heap, and the traffic with Python

It is an accelerator, and may change nothing but a run's speed. What it refuses or gets wrong is
played in plain Python (`policy/compiling.py`), and a replay checks the rest (`policy/replay.py`).
So its language is frozen: mend a difference by refusing the case. None of this is imported until
a compiled class first plays, and the rest of the project uses only the names exported here.
"""

from crn_env.translator.drivers import (
    CLOCK,
    BadChoice,
    Named,
    Sizes,
    each_radio,
    whole_team,
)
from crn_env.translator.program import Program
from crn_env.translator.runtime.heap import words
from crn_env.translator.runtime.machine import Machine, play_row
from crn_env.translator.runtime.sharing import generators_in, held_elsewhere
from crn_env.translator.source import receive, sources_reached
from crn_env.translator.values import CompileError, Place

__all__ = [
    "CLOCK",
    "BadChoice",
    "CompileError",
    "Machine",
    "Named",
    "Place",
    "Program",
    "Sizes",
    "each_radio",
    "generators_in",
    "held_elsewhere",
    "play_row",
    "receive",
    "sources_reached",
    "whole_team",
    "words",
]
