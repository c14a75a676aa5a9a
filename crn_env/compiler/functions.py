"""The three kinds of compiled function: shared steps, entry points and function pointers."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from crn_env.compiler.cache import fingerprint
from crn_env.compiler.records import array_at
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.version import untested

_untested = untested("Numba", numba.__version__)
if not _untested:
    from crn_env.compiler import numba_cache

F = TypeVar("F", bound=Callable[..., Any])

_WORD = ir.IntType(64)
_POINTER_ARGUMENTS = 5
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_loaded: list[Any] = []  # a function pointer is valid only while its owner lives


def step(function: F) -> F:
    """Mark a function that compiled code calls. It is compiled into its callers."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def rare_step(function: F) -> F:
    """A `step` that few slots take. It stays out of line, so the usual path keeps its registers."""
    return cast(F, numba.njit(forceinline=False, **_OPTIONS)(function))


def entry(function: F) -> F:
    """Mark a compiled function that Python calls. It is cached on disk, and allocates nothing."""
    dispatcher = numba.njit(_nrt=False, **_OPTIONS)(function)
    if not _untested:
        numba_cache.keep(dispatcher)
    return cast(F, dispatcher)


@step
def unsigned(index: int) -> int:
    """An index that is known not to be negative, which spares the check for one that is."""
    return np.uint64(index)  # type: ignore[return-value]


def pointer_to(function: Callable[[int, int, int, int, int], int]) -> int:
    """Compile and cache a function by itself, and give its address for `call_pointer`."""
    # Closures share a name, and two cached functions of one name would share their symbol.
    function.__qualname__ = f"{function.__name__}_{fingerprint(function)}"
    signature = types.int64(*[types.int64] * _POINTER_ARGUMENTS)
    if not _untested:
        compiled = numba_cache.kept_cfunc(function, signature, error_model="numpy")
    else:
        if not _loaded:
            warnings.warn(f"{_untested} So each process compiles the engine anew.", stacklevel=2)
        compiled = numba.cfunc(signature, error_model="numpy")(function)
    _loaded.append(compiled)
    return int(compiled.address)


@intrinsic
def _call_pointer(_context: Any, address: Any, a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(_WORD, [_WORD] * _POINTER_ARGUMENTS).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), arguments[1:])

    return types.int64(*[types.int64] * (1 + _POINTER_ARGUMENTS)), generate


@intrinsic
def _words_at(_context: Any, address: Any, count: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.inttoptr(arguments[0], _WORD.as_pointer())
        return array_at(target, builder, signature.return_type, first, [arguments[1]])

    return types.int64[::1](types.int64, types.int64), generate


@intrinsic
def _address_of(_context: Any, array: Any) -> Any:
    def generate(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(target.make_array(array)(target, builder, arguments[0]).data, _WORD)

    return types.int64(array), generate


# For compiled code only.
call_pointer: Callable[[int, int, int, int, int, int], int] = _call_pointer
words_at: Callable[[int, int], IntArray] = _words_at
address_of: Callable[[IntArray | FloatArray], int] = _address_of
