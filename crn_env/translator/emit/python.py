"""Calls that the library has no code for go to Python itself, if they do nothing but compute.

Each is tried on made-up arguments while compiling, and is called again by the replay. So this
lists what is allowed. Whatever is missing from it makes a class slow, and never harms a file.

The kind of the result is found beforehand, by trying the function on small made-up arguments.
"""

import collections
import dataclasses
import functools
import inspect
import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.effects import DRAW, Access
from crn_env.translator.emit.constants import OWN_RNG
from crn_env.translator.emit.faults import ask_host, present
from crn_env.translator.emit.objects import SHARED
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, Kind, Number, Object, Tuple
from crn_env.translator.runtime import shapes
from crn_env.translator.tables import Site
from crn_env.translator.values import CompileError, Refusal, Value, static, value_of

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


_CASTING = {"insert", "pad", "put", "putmask", "place", "copyto", "fill_diagonal", "at"}
_NUMPY_TYPES = {bool: np.bool_, int: np.int64, float: np.float64}
# The length of each array, and the value of each int and each float.
_TRIALS: tuple[tuple[int, int, float], ...]
_TRIALS = ((2, 1, 0.5), (2, 2, 0.5), (2, 0, 0.5), (1, 1, 1.0), (1, 0, 1.0), (4, 2, 0.25))
_TRIALS += ((64, 64, 0.5),)  # for a call that asks for many items, as in argpartition(a, 8)
_LONGEST_TRIAL = 256


def call_python(
    t: Translator,
    function: Callable[..., Any],
    arguments: tuple[Value, ...],
    keywords: dict[str, Value] | None = None,
    result: Kind | None = None,
    is_rare: bool = False,
) -> Value:
    names = tuple(keywords or ())
    values = tuple(_listed(t, function, v) for v in (*arguments, *(keywords or {}).values()))
    if result is None and (
        function is str.format
        or (function in (str, repr) and isinstance(values[0].kind, kinds.Maybe))
    ):
        result = kinds.SYMBOL
    if result is None:
        values = tuple(v if v.kind is kinds.NONE else present(t, v) for v in values)
        found: dict[str, Kind] = t.remember("python", dict)
        for value in values:
            _require_no_code(function, value.kind)
        _require_no_rounding(function, values, names)
        signature = repr([(_outline(value.kind), value.known) for value in values])
        if signature not in found:
            found[signature] = _result_kind(function, values, names)
        result = found[signature]
    makes_text = result is kinds.SYMBOL and all(v.kind is not kinds.GENERATOR for v in values)
    minds_types = (makes_text or function is round) and not t.only_shows
    if caught := tuple(error for handler in t.handlers for error in handler.errors):
        function = functools.partial(_uncaught, caught, function)
    for value in values:
        _note_effects(t, value.kind, changes=result is kinds.NONE and function is not print)
    words = t.scratch([word for value in values for word in value.words], result.width)
    site = Site(function, values, names, result, t.place, minds_types, t.only_shows, is_rare)
    ask_host(t, t.tables.site(site), words)
    return value_of(result, *(t.load(words, offset) for offset in range(result.width)))


def _require_no_code(function: Any, kind: Kind) -> None:
    """A function that is passed on would be called by the trial."""
    parts = getattr(kind, "items", ()) or [getattr(kind, "inner", None)]
    if isinstance(kind, Object) and kind.cls in (*shapes.SEQUENCES, kinds.Buffer):
        parts = kind.fields.values()
    for part in filter(None, parts):
        _require_no_code(function, part)
    thing = kind.value if isinstance(kind, kinds.StaticKind) else float
    if not (isinstance(thing, np.dtype) or is_pure(thing)):
        raise Refusal(f"`{name_of(function)}` runs in Python, so it takes no function of yours.")


def _require_no_rounding(function: Any, values: tuple[Value, ...], names: tuple[str, ...]) -> None:
    """A call that casts floats to an array's dtype needs to be given the right one."""
    if "out" not in names and getattr(function, "__name__", "") not in _CASTING:
        return
    items = [getattr(value.kind, "item", value.kind) for value in values]
    target = items.pop(names.index("out") - len(names) if "out" in names else 0)
    is_open = isinstance(target, Number) and (target.mixed or target.or_float)
    if is_open and any(getattr(item, "type", float) is float for item in items if item.width):
        raise Refusal(
            "This array may hold ints or floats, which decides whether what is put in it is "
            "rounded. Make it with dtype=float or dtype=int."
        )


def _note_effects(t: Translator, kind: Kind, changes: bool) -> None:
    """A call that returns nothing, such as `np.put`, is there to change its arrays."""
    if kind is kinds.GENERATOR:
        t.effects.append(DRAW)
    elif isinstance(kind, Array):
        t.effects.append(Access("change" if changes else "read", kind.item.type))
    elif isinstance(kind, Object):
        t.effects.append(Access("read", kind))


def _listed(t: Translator, function: Any, value: Value) -> Value:
    if getattr(value.kind, "cls", None) not in kinds.ITERATORS + kinds.VIEWS:
        return value
    if module_of(function).startswith(("numpy", "scipy")):
        raise Refusal(f"NumPy does not look into {kinds.describe(value.kind)}. Use list(...).")
    return t.call(static(list), value)


def _uncaught(errors: Any, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except errors as error:
        raise CompileError(
            f"This call runs in Python, where `except` cannot catch its {type(error).__name__}. "
            "Test for the case with `if`."
        ) from None


def _outline(kind: Kind) -> str:
    """Changes whenever a kind widens, or what it holds does."""
    if isinstance(kind, Object) and kind.cls in (*shapes.SEQUENCES, kinds.Buffer):
        return repr([_outline(field) for field in kind.fields.values()])
    return repr([_outline(item) for item in kind.items]) if isinstance(kind, Tuple) else repr(kind)


def _result_kind(function: Any, values: tuple[Value, ...], names: tuple[str, ...]) -> Kind:
    first = len(values) - len(names)
    # A size that is written out, as in a.reshape(2, 3), suits only arrays of that length.
    sizes = [v.known if type(v.known) is tuple else (v.known,) for v in values]
    lengths = [math.prod(size) for size in sizes if all(type(n) is int for n in size)]
    for trial in (*_TRIALS, *((n, 1, 1 / n) for n in lengths if 0 < n <= _LONGEST_TRIAL)):
        results = []
        for other in (False, True):
            made = [v.known if v.is_known else _sample(v.kind, other, *trial) for v in values]
            before = repr([item for item in made if isinstance(item, list)])
            try:
                with warnings.catch_warnings(), np.errstate(all="ignore"):
                    warnings.simplefilter("ignore")
                    result = function(*made[:first], **dict(zip(names, made[first:], strict=True)))
            except Exception as error:  # noqa: BLE001 - the made-up arguments may not suit it
                if "read-only" in str(error):
                    raise Refusal(SHARED) from None
                break
            if before != repr([item for item in made if isinstance(item, list)]):
                raise Refusal(
                    f"`{name_of(function)}` changes a list in Python. Write it as a loop."
                )
            results.append(_loosened(shapes.KindSurvey().kind_of(result), values, trial[0]))
        if results:
            kind = kinds.join_all(results)
            if kind == kinds.INT and module_of(function) == "statistics":
                kind = kinds.join(kind, kinds.FLOAT)  # a mean of ints is an int only if it is whole
            if isinstance(kind, kinds.Opaque):
                raise Refusal(f"The result of `{name_of(function)}` cannot be used: {kind.reason}.")
            return kind
    raise Refusal(
        f"`{name_of(function)}` runs in Python, and the type of its result here cannot be worked "
        "out beforehand. Write it another way."
    )


def _loosened(kind: Kind, values: tuple[Value, ...], length: int) -> Kind:
    """Allow for what the made-up arguments could not show."""
    if isinstance(kind, Tuple):
        return Tuple(tuple(_loosened(item, values, length) for item in kind.items), kind.cls)
    if not isinstance(kind, Array):
        return kind
    moved = kind.transposed or length == 1 or any(_has_transposed(value.kind) for value in values)
    return dataclasses.replace(kind, transposed=moved and kind.ndim > 1)


def _has_transposed(kind: Kind) -> bool:
    if isinstance(kind, Object) and kind.cls in (*shapes.SEQUENCES, kinds.Buffer):
        return any(map(_has_transposed, kind.fields.values()))
    return any(map(_has_transposed, getattr(kind, "items", ()))) or getattr(
        kind, "transposed", False
    )


def _sample(kind: Kind, other: bool, length: int, whole: int, real: float) -> Any:
    """A value of a kind. Where the kind allows two types, `other` picks the second."""
    match kind:
        case Number():
            cls = int if kind.mixed and other else kind.type
            value = real if cls is float else whole
            return (_NUMPY_TYPES[cls] if kind.numpy or (kind.numpy is None and other) else cls)(
                value
            )
        case Array():
            array = np.full((length,) * kind.ndim, _sample(kind.item, other, length, whole, real))
            array += np.eye(length, dtype=array.dtype) if kind.ndim == 2 else False
            array.flags.writeable = not kind.shared  # and so is any view that the call returns
            return array
        case Tuple():
            parts = [_sample(item, other, length, whole, real) for item in kind.items]
            if kind.cls is range:
                return range(length)
            return tuple(parts) if kind.cls is tuple else kind.cls(*parts)
        case kinds.Maybe():
            return _sample(kind.inner, other, length, whole, real)
        case Object() if kind.cls in (list, tuple, collections.deque):
            item = kind.fields["items"].fields["item"]  # type: ignore[attr-defined]
            item = kinds.FLOAT if item is kinds.NEVER else item
            return kind.cls(itertools.repeat(_sample(item, other, length, whole, real), length))
        case kinds.StaticKind():
            return kind.value
        case kinds.GENERATOR:
            return np.random.default_rng(0)
        case kinds.SYMBOL:
            return "1"
        case kinds.NONE:
            return None
    raise Refusal(f"This function runs in Python, and cannot be given {kinds.describe(kind)}.")
