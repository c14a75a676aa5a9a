"""A defaultdict's factory, such as `lambda: np.zeros(K)`, as its code and the values it holds.

Each radio has a lambda of its own. They share one `Recipe`, and their values go on the heap.
"""

import contextlib
import inspect
from collections import defaultdict
from types import CellType, CodeType, FunctionType, SimpleNamespace
from typing import Any


class Recipe:
    """Stands for all the functions of one module that have the same code."""

    __slots__ = ("function",)
    function: Any


_recipes: dict[tuple[CodeType, int], Recipe] = defaultdict(Recipe)


def taken_apart(factory: Any) -> dict[str, Any]:
    """The fields in which a compiled defaultdict keeps its factory."""
    if not isinstance(factory, FunctionType):
        return {"factory": factory, "held": None}
    code = factory.__code__
    held = dict(zip(_parameters(code)[::-1], (factory.__defaults__ or ())[::-1], strict=False))
    held |= factory.__kwdefaults__ or {}
    for name, cell in zip(code.co_freevars, factory.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # a variable that was never set
            held[name] = cell.cell_contents
    recipe = _recipes[_placeless(code), id(factory.__globals__)]
    recipe.function = factory  # the latest, whose source is likeliest to be found
    return {"factory": recipe, "held": SimpleNamespace(**held)}


def put_together(factory: Any, held: Any) -> Any:
    """The factory that has these fields."""
    if not isinstance(factory, Recipe):
        return factory
    model, values = factory.function, vars(held)
    code = model.__code__
    cells = tuple(CellType(values[n]) if n in values else CellType() for n in code.co_freevars)
    defaults = tuple(values[name] for name in _parameters(code) if name in values)
    made = FunctionType(code, model.__globals__, None, defaults, cells)
    made.__kwdefaults__ = {name: values[name] for name in model.__kwdefaults__ or ()}
    return made


def _parameters(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount]


def _placeless(code: CodeType) -> CodeType:
    """Two tables may take turns in one variable, as in double Q-learning."""
    constants = tuple(_placeless(c) if inspect.iscode(c) else c for c in code.co_consts)
    return code.replace(co_firstlineno=1, co_linetable=b"", co_consts=constants)
