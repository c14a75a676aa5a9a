"""The addresses of the C routines that NumPy and Python themselves use.

NumPy picks its `exp`, its `argsort` and its `dot` to suit the processor, and they differ in the
last bit or in the order of ties. Only calling the very same routine gives the same numbers.
"""

import contextlib
import ctypes
import functools
import importlib
import re
from typing import Any

import numpy as np

from crn_env.translator.values import UnavailableError

PREFIX = "crn."
_WORD = ctypes.sizeof(ctypes.c_void_p)
_IS_NUMPY_1 = np.__version__.startswith("1.")
# Places in NumPy's public C structures, in words.
_UFUNC_LOOPS, _UFUNC_DATA = 4, 5
_DESCRIPTOR_FUNCTIONS, _GET_FUNCTIONS = 8, 365
_ARRAY_FUNCTIONS = {"dot": 27, "argsort": 36, "stable_argsort": 38}


def names_in(text: str) -> list[str]:
    """The routines that some LLVM text declares."""
    return re.findall(rf"^declare \w+ @{re.escape(PREFIX)}([\w.]+)", text, re.MULTILINE)


@functools.cache
def address_of(name: str) -> int:
    """Where a routine is: "math.log", "random.beta", "loop.exp", "argsort.float64" and so on."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        if address := _look_up(name):
            return address
    raise UnavailableError(f"This build of NumPy or Python does not offer its routine {name}.")


def _look_up(name: str) -> int:
    family, _, member = name.partition(".")
    if family in ("math", "random"):
        generator: Any = importlib.import_module("numpy.random._generator")
        library = generator.__file__ if family == "random" else _maths_library()
        function = ctypes.CDLL(library)[f"random_{member}" if family == "random" else member]
        return ctypes.cast(function, ctypes.c_void_p).value or 0
    if family in ("loop", "data"):
        ufunc = getattr(np, member)
        table = _word(id(ufunc), _UFUNC_LOOPS if family == "loop" else _UFUNC_DATA)
        address = _word(table, ufunc.types.index("d" * ufunc.nin + "->d")) if table else 0
        # A symbol cannot be at 0, and loops that have no data never look at it.
        return address or int(family == "data")
    return _word(_functions_of(np.dtype(member)), _ARRAY_FUNCTIONS[family])


def _word(address: int, offset: int) -> int:
    return ctypes.c_size_t.from_address(address + _WORD * offset).value


def _maths_library() -> str | None:
    """None is the running program, which has the C library loaded wherever that can be asked."""
    return "ucrtbase" if hasattr(ctypes, "WinDLL") else None


def _functions_of(dtype: np.dtype[Any]) -> int:
    if _IS_NUMPY_1:
        return _word(id(dtype), _DESCRIPTOR_FUNCTIONS)
    core: Any = importlib.import_module("numpy._core._multiarray_umath")
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    table = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(core._ARRAY_API, None)
    getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(_word(table, _GET_FUNCTIONS))
    return int(getter(dtype))
