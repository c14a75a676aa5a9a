"""Expressions."""

import ast
import dataclasses
import functools
import itertools
from typing import Any

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.emit import numbers, operators, python
from crn_env.translator.emit.constants import Bound, constant
from crn_env.translator.emit.faults import inner_of, present
from crn_env.translator.flow import Translator
from crn_env.translator.library.registry import METHODS
from crn_env.translator.runtime import shapes
from crn_env.translator.syntax import attributes, calls, comprehensions, loops, targets
from crn_env.translator.values import NO_VALUE, Refusal, Value, static, tuple_of

OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.Mod: "mod",
    ast.FloorDiv: "floordiv",
    ast.Pow: "pow",
    ast.MatMult: "matmul",
    ast.BitXor: "xor",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.USub: "neg",
    ast.UAdd: "pos",
    ast.Invert: "invert",
}
_TAKE_ALL_AT_ONCE = {"sum", "min", "max", "sorted", "list", "tuple", "set", "frozenset", "dict"}
_TAKE_ALL_AT_ONCE |= {"deque", "Counter", "fromiter", "fsum", "prod", "mean", "accumulate"}
# In the library these return something, since they also serve for `+=` and the like.
_RETURN_NONE = ("extend", "update", "discard", "difference_update", "intersection_update")
_JOIN_ARRAYS = {"concatenate", "hstack", "vstack"}


def evaluate(t: Translator, node: ast.expr) -> Value:
    match node:
        case ast.Constant(value):
            return constant(t, value)
        case ast.Name(name):
            return attributes.read_name(t, name)
        case ast.Attribute(owner, name):
            return attributes.get_attribute(t, t.evaluate(owner), targets.mangled(t, name))
        case ast.Subscript(owner, index):
            return targets.get_item(t, t.evaluate(owner), t.evaluate(index))
        case ast.Slice(lower, upper, step):
            return tuple_of([t.evaluate(n) if n else NO_VALUE for n in (lower, upper, step)], slice)
        case ast.Call():
            return _call(t, node)
        case ast.BinOp(left, ast.Pow(), ast.UnaryOp(ast.USub()) as right):
            return operators.binary(t, "pow", _maybe_float(t, t.evaluate(left)), t.evaluate(right))
        case ast.BinOp(left, op, right):
            return operators.binary(t, OPERATORS[type(op)], t.evaluate(left), t.evaluate(right))
        case ast.UnaryOp(ast.Not()):
            return loops.condition(t, node)
        case ast.UnaryOp(op, operand):
            return operators.unary(t, OPERATORS[type(op)], t.evaluate(operand))
        case ast.BoolOp(op, values):
            return _and_or(t, isinstance(op, ast.And), *values)
        case ast.Compare(left, ops, comparators):
            return _compare(t, t.evaluate(left), ops, comparators)
        case ast.IfExp(test, yes, no):
            return t.choose(
                loops.condition(t, test), lambda: t.evaluate(yes), lambda: t.evaluate(no)
            )
        case ast.NamedExpr(target, source):
            targets.assign(t, target, result := t.evaluate(source))
            return result
        case ast.Tuple(parts) | ast.List(parts) | ast.Set(parts):
            return _display(t, node, parts)
        case ast.Dict(keys, values):
            made = t.library("new_dict")
            for key, item in zip(keys, values, strict=True):
                if key:
                    targets.set_item(t, made, t.evaluate(key), t.evaluate(item))
                else:
                    operators.special(t, "update", made, present(t, t.evaluate(item)))
            return made
        case ast.ListComp() | ast.SetComp() | ast.DictComp():
            return comprehensions.comprehension(t, node, comprehensions.outermost(t, node))
        case ast.Lambda():
            return calls.closure(t, node)
        case ast.JoinedStr(parts):
            return python.call_python(
                t, _joined, tuple(map(t.evaluate, parts)), result=kinds.SYMBOL
            )
        case ast.FormattedValue(source, conversion, spec):
            given = (t.evaluate(source), t.evaluate(spec) if spec else constant(t, ""))
            formatter = functools.partial(_formatted, conversion)
            return python.call_python(t, formatter, given, result=kinds.SYMBOL)
        case ast.GeneratorExp():
            raise Refusal("A generator does not compile here. Use [...] in place of (...).")
        case ast.Yield() | ast.YieldFrom():
            raise Refusal(
                "`yield` does not compile. Keep the state in attributes, or return a list."
            )
    raise Refusal(f"`{ast.unparse(node)}` does not compile. Write it another way.")


def _joined(*parts: str) -> str:
    return "".join(parts)


def _formatted(conversion: int, value: Any, spec: str) -> str:
    return format(
        value if conversion < 0 else str(value) if chr(conversion) == "s" else repr(value), spec
    )


def _maybe_float(t: Translator, base: Value) -> Value:
    """The base in `2 ** -n`, which is a float unless n is 0."""
    if not isinstance(kind := base.kind, kinds.Number) or (kind.type, kind.numpy) != (int, False):
        return base
    return Value(dataclasses.replace(kinds.FLOAT, mixed=True), (numbers.cast(t, base, float),))


def _and_or(t: Translator, is_and: bool, first: ast.expr, *rest: ast.expr) -> Value:
    value = t.evaluate(first)
    if not rest:
        return value
    kept = inner_of(value) if isinstance(value.kind, kinds.Maybe) and not is_and else value
    arms = (lambda: _and_or(t, is_and, *rest)), (lambda: kept)
    return t.choose(operators.truth(t, value), *(arms if is_and else arms[::-1]))


def _compare(t: Translator, left: Value, ops: list[ast.cmpop], nodes: list[ast.expr]) -> Value:
    op, node = ops[0], nodes[0]
    if isinstance(op, ast.In | ast.NotIn):
        is_display = isinstance(node, ast.List | ast.Set) and len(ops) == 1
        right = tuple_of(_spread(t, node.elts)) if is_display else t.evaluate(node)  # type: ignore[attr-defined]
        result = t.library("contains", present(t, right), left)
    elif isinstance(op, ast.Is | ast.IsNot):
        result = operators.identity(t, left, right := t.evaluate(node))
    else:
        result = operators.binary(t, OPERATORS[type(op)], left, right := t.evaluate(node))
    if isinstance(op, ast.NotIn | ast.IsNot):
        result = operators.negation(t, result)
    if len(ops) == 1:
        return result
    onward = functools.partial(_compare, t, right, ops[1:], nodes[1:])
    return t.choose(operators.truth(t, result), onward, lambda: result)


def _spread(t: Translator, nodes: list[ast.expr]) -> tuple[Value, ...]:
    values: list[Value] = []
    for node in nodes:
        if not isinstance(node, ast.Starred):
            values.append(t.evaluate(node))
        elif (value := present(t, t.evaluate(node.value))).is_short_tuple:
            values += value.items
        else:
            raise Refusal("`*` compiles here only on a tuple. Pass the items one by one.")
    return tuple(values)


def _display(t: Translator, node: ast.expr, parts: list[ast.expr]) -> Value:
    if any(isinstance(part, ast.Starred) for part in parts):
        is_set = isinstance(node, ast.Set)  # whose order depends on how it is filled
        made = t.library("new_set") if is_set else comprehensions.new_list(t)
        one, several = ("add", "update") if is_set else ("append", "extend")
        for part in parts:
            starred = isinstance(part, ast.Starred)
            item = t.evaluate(part.value if isinstance(part, ast.Starred) else part)
            operators.special(t, several if starred else one, made, item)
        if is_set:
            return made
    elif isinstance(node, ast.Tuple):
        return tuple_of(_spread(t, parts))
    else:
        made = comprehensions.new_list(t, _spread(t, parts))
    if isinstance(node, ast.List):
        return made
    if (
        isinstance(node, ast.Set)
        and len(parts) > 2
        and not any(isinstance(part, ast.Name | ast.Attribute) for part in ast.walk(node))
    ):
        return t.library("set_of_constants", made)
    return t.call(static(set if isinstance(node, ast.Set) else tuple), made)


def _call(t: Translator, node: ast.Call) -> Value:
    function, given = t.evaluate(node.func), node.args
    thing = function.known
    if thing is super and not given:
        this = t.frame.source.node.args.args[0].arg
        cls, owner = (attributes.read_name(t, name) for name in ("__class__", this))
        return static(attributes.Super(cls.known, owner))
    if thing is super and len(given) == 2:
        cls, owner = map(t.evaluate, given)
        return static(attributes.Super(cls.known, present(t, owner)))
    match given[0] if given else None:
        case ast.GeneratorExp() as generator if _takes_generator(thing):
            return _call_on_generator(t, function, generator, node)
        case ast.List(parts) if _library_name(thing) in _JOIN_ARRAYS:
            # A tuple, unlike a list, can hold arrays of several kinds.
            leading: tuple[Value, ...] = (_display(t, ast.Tuple([]), parts),)
        case ast.List([]) if any(thing is maker for maker in (np.array, np.asarray, np.append)):
            leading = (t.call(static(np.zeros), constant(t, 0)),)  # NumPy takes [] for floats
        case _:
            leading = ()
    with t.showing(thing is print):
        arguments, keywords = _arguments(t, given[len(leading) :], node.keywords)
    result = t.call(function, *leading, *arguments, **keywords)
    return NO_VALUE if _is_method(thing, _RETURN_NONE) else result


def _arguments(
    t: Translator, given: list[ast.expr], named: list[ast.keyword]
) -> tuple[calls.Arguments, calls.Keywords]:
    if any(keyword.arg is None for keyword in named):
        raise Refusal("`**` in a call does not compile. Pass the arguments by name.")
    return _spread(t, given), {str(keyword.arg): t.evaluate(keyword.value) for keyword in named}


def _takes_generator(function: Any) -> bool:
    if isinstance(function, Bound):
        return _is_method(function, ("extend", "update"))
    if getattr(function, "__module__", None) == "numpy":
        return function is np.fromiter
    return _searches(function) or _library_name(function) in _TAKE_ALL_AT_ONCE


def _searches(function: Any) -> bool:
    return any(function is searcher for searcher in (any, all, next))


def _call_on_generator(
    t: Translator, function: Value, generator: ast.GeneratorExp, node: ast.Call
) -> Value:
    thing, first = function.known, comprehensions.outermost(t, generator)
    rest, keywords = _arguments(t, node.args[1:], node.keywords)
    if _searches(thing):
        return comprehensions.search(t, thing, generator, first, rest[0] if rest else None)
    if isinstance(thing, Bound) and not (rest or keywords):
        # One at a time, since the generator may look at what has been added so far.
        add = lambda: t.call(function, tuple_of([t.evaluate(generator.elt)]))  # noqa: E731
        return comprehensions.generate(t, generator, first, add, lambda: NO_VALUE)
    if (thing is max or thing is min) and keywords.get("key", NO_VALUE).kind is not kinds.NONE:
        pairs = comprehensions.scored(t, generator, first, keywords["key"])
        return t.library("best_of", function, pairs, keywords.get("default", static(...)))
    start = len(t.effects)
    if thing is np.fromiter and (count := rest[1] if rest[1:] else keywords.get("count")):
        items = comprehensions.leading(t, generator, first, count)
    else:
        items = comprehensions.comprehension(t, generator, first)
    if thing is itertools.accumulate:
        t.effects.made_early(items.word, start)
    return t.call(function, items, *rest, **keywords)


def _library_name(function: Any) -> str:
    return getattr(function, "__name__", "") if shapes.is_library(function) else ""


def _is_method(thing: Any, names: tuple[str, ...]) -> bool:
    """Whether it is a container's method with one of these names."""
    if not isinstance(thing, Bound):
        return False
    cls: Any = getattr(thing.owner.kind, "cls", None)
    return any(thing.function is METHODS.get((cls, name)) for name in names)
