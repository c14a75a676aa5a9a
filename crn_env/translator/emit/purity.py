"""The functions that compiled code may call in Python: those known to do nothing but compute.

Each is tried on made-up arguments while compiling, and is called again by the replay. So this
lists what is allowed. Whatever is missing from it makes a class slow, and never harms a file.
"""

import inspect
from typing import Any

import numpy as np

from crn_env.translator.emit.constants import OWN_RNG
from crn_env.translator.values import Refusal

_BUILTINS = (round, pow, str, bin, format, ord, chr, int, float, repr, bool)
_MODULES = ("math", "statistics", "scipy.special", "scipy.linalg", "scipy.spatial.distance")
# NumPy's functions that take an array, by the file that defines them in NumPy 1 and 2.
_NUMPY_FILES = """arraypad arraysetops einsumfunc fromnumeric function_base histograms index_tricks
    linalg multiarray nanfunctions numeric pocketfft polynomial shape_base stride_tricks twodim_base
    type_check ufunclike""".split()  # noqa: SIM905
_MAKERS = """arange array asanyarray asarray ascontiguousarray binary_repr blackman diag_indices
    empty eye fromiter full hamming hanning identity indices isscalar ones tri tril_indices
    triu_indices zeros""".split()  # noqa: SIM905
_STATISTICS = """cdf entropy gmean hmean interval isf logcdf logpdf logpmf logsf mean median pdf pmf
    ppf rankdata sf std var zscore""".split()  # noqa: SIM905
_WITH_METHODS = (str, int, float, np.ndarray, np.generic, np.ufunc, np.random.Generator)
_EXCEPTIONS = ("dump", "tofile", "setflags", "spawn", "seterr", "geterr", "errstate", "samples")


def name_of(function: Any) -> str:
    return str(getattr(function, "__qualname__", None) or getattr(function, "__name__", function))


def module_of(function: Any) -> str:
    owner = _owner_of(function)
    module = getattr(function, "__module__", None) or getattr(owner, "__module__", None)
    return module or type(function if owner is None else owner).__module__


def require_pure(function: Any) -> None:
    """Refuse a function that may have an effect, or depend on more than its arguments."""
    if is_pure(function):
        return
    modules = module_of(function), type(_owner_of(function)).__module__
    is_global = any(m in ("random", "_random", "secrets") or m.endswith("mtrand") for m in modules)
    if is_global or name_of(function).rpartition(".")[2] in ("rvs", "seed"):
        raise Refusal(OWN_RNG)
    raise Refusal(
        f"`{name_of(function)}` does not compile. Write it out, as a loop, or move it to __init__ "
        "or diagnostics."
    )


def is_pure(function: Any) -> bool:
    name, module = getattr(function, "__name__", ""), module_of(function)
    if name in _EXCEPTIONS or name.startswith("_"):
        return False
    if isinstance(function, type(np.sum)):
        in_c = {"__name__": "multiarray"}
        file = getattr(inspect.unwrap(function), "__globals__", in_c)["__name__"].rpartition(".")[2]
        return file.removesuffix("_impl").lstrip("_") in _NUMPY_FILES
    owner = _owner_of(function)
    known = (*_BUILTINS, np.random.default_rng, *(getattr(np, maker) for maker in _MAKERS))
    return (
        any(function is each for each in known)
        or (isinstance(function, np.ufunc) and function.types != ["O" * function.nin + "->O"])
        or (isinstance(function, type) and issubclass(function, np.number | np.bool_))
        or issubclass(owner if isinstance(owner, type) else type(owner), _WITH_METHODS)
        or function is getattr(np.random.Generator, name, None)
        or any(f"{module}.".startswith(f"{allowed}.") for allowed in _MODULES)
        or (module.startswith("scipy.stats") and name in _STATISTICS)
    )


def _owner_of(function: Any) -> Any:
    return getattr(function, "__objclass__", None) or getattr(function, "__self__", None)
