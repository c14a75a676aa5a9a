"""Statements."""

import ast
import functools
import importlib
import sys
from types import ModuleType

import numpy as np

from crn_env.translator.emit import operators
from crn_env.translator.emit.constants import constant
from crn_env.translator.emit.objects import SHARED
from crn_env.translator.flow import Translator
from crn_env.translator.syntax import attributes, calls, errors, loops, targets
from crn_env.translator.syntax.expressions import OPERATORS
from crn_env.translator.values import NO_NAME, Refusal, Value, boolean

_MERE_DEFINITIONS = ("statistics", "scipy", "scipy.linalg", "scipy.special", "scipy.stats")
_REFUSED: dict[type, str] = {
    ast.Global: SHARED,
    ast.Nonlocal: "`nonlocal` does not compile. Return the value, or keep it in an attribute.",
    ast.With: "`with` compiles only for np.errstate.",
    ast.Raise: "A bare `raise` does not compile. Name the error.",
    ast.ClassDef: "`class` inside a function does not compile. Move it out.",
    ast.FunctionDef: "A decorator on an inner function does not compile. Move the function out.",
    ast.ImportFrom: "A relative `import` does not compile here. Move it to the top of the file.",
}


def run(t: Translator, node: ast.stmt) -> None:
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
            pass
        case ast.Expr(value):
            t.evaluate(value)
        case ast.Assign(places, value):
            result = t.evaluate(value)
            for target in places:
                targets.assign(t, target, result)
        case ast.AnnAssign(target, _, ast.expr() as value):
            targets.assign(t, target, t.evaluate(value))
        case ast.AugAssign():
            _augment(t, node)
        case ast.If(test, yes, no):
            t.choose(loops.condition(t, test), lambda: t.run(yes), lambda: t.run(no))
        case ast.For():
            loops.run_for(t, node)
        case ast.While():
            loops.run_while(t, node)
        case ast.Break():
            loops.leave(t, t.frame.loops[-1].breaks)
        case ast.Continue():
            loops.leave(t, t.frame.loops[-1].continues)
        case ast.Return(returned):
            loops.leave(t, t.frame.returns, t.evaluate(returned) if returned else None)
        case ast.Match(subject, cases):
            _match(t, t.evaluate(subject), cases)
        case ast.Assert(test, message):
            parts = [message] if message else []
            t.choose(
                loops.condition(t, test),
                lambda: None,
                lambda: errors.run_raise(t, AssertionError, parts),
            )
        case ast.Raise(ast.Call(cls, parts, [])):
            errors.run_raise(t, t.evaluate(cls).known, parts)
        case ast.Raise(ast.expr() as cls):
            errors.run_raise(t, t.evaluate(cls).known, [])
        case ast.Try():
            errors.run_try(t, node)
        case ast.FunctionDef(name, decorator_list=[]):
            t.frame.variables[name] = calls.closure(t, node)
        case ast.Delete(places):
            for target in places:
                _delete(t, target)
        case ast.Import() | ast.ImportFrom(level=0):
            _import(t, node)
        case ast.With([ast.withitem(ast.Call(manager), None)], body) if t.evaluate(
            manager
        ).known is np.errstate and "'raise'" not in ast.dump(node.items[0]):
            t.run(body)
        case _:
            opening = ast.unparse(node).partition("\n")[0]
            raise Refusal(_REFUSED.get(type(node), f"`{opening}` does not compile."))


def _augment(t: Translator, node: ast.AugAssign) -> None:
    def changed(before: Value) -> Value:
        return operators.in_place(t, OPERATORS[type(node.op)], before, t.evaluate(node.value))

    match node.target:
        case ast.Name(name):
            t.frame.variables[name] = changed(attributes.read_name(t, name))
        case ast.Attribute(source, name):
            owner, name = t.evaluate(source), targets.mangled(t, name)
            value = changed(attributes.get_attribute(t, owner, name))
            attributes.set_attribute(t, owner, name, value)
        case ast.Subscript(source, subscript):
            owner, index = t.evaluate(source), t.evaluate(subscript)
            targets.set_item(t, owner, index, changed(targets.get_item(t, owner, index)))


def _delete(t: Translator, target: ast.expr) -> None:
    match target:
        case ast.Name(name):
            t.frame.variables[name] = NO_NAME
        case ast.Subscript(owner, index):
            targets.delete_item(t, t.evaluate(owner), t.evaluate(index))
        case _:
            raise Refusal("An attribute cannot be deleted. Set it to None.")


def _import(t: Translator, node: ast.Import | ast.ImportFrom) -> None:
    for alias in node.names:
        name = alias.asname or alias.name.partition(".")[0]
        if isinstance(node, ast.ImportFrom):
            module = constant(t, _imported(node.module or ""))
            t.frame.variables[name] = attributes.get_attribute(t, module, alias.name)
        else:
            imported = _imported(alias.name)
            t.frame.variables[name] = constant(t, imported if alias.asname else __import__(name))


def _imported(name: str) -> ModuleType:
    """Python would run a module only if this line is reached, so compiling must not."""
    if name not in sys.modules and name not in _MERE_DEFINITIONS:
        raise Refusal(f"`{name}` is not yet imported. Move the import to the top of the file.")
    return importlib.import_module(name)


def _match(t: Translator, subject: Value, cases: list[ast.match_case]) -> None:
    if cases:
        case = cases[0]
        fits = _fits(t, subject, case.pattern)
        if guard := case.guard:
            fits = t.choose(fits, lambda: loops.condition(t, guard), lambda: boolean(False))
        t.choose(fits, lambda: t.run(case.body), lambda: _match(t, subject, cases[1:]))


def _fits(t: Translator, subject: Value, pattern: ast.pattern) -> Value:
    match pattern:
        case ast.MatchValue(value):
            return operators.truth(t, operators.binary(t, "eq", subject, t.evaluate(value)))
        case ast.MatchSingleton(single):
            return operators.identity(t, subject, constant(t, single))
        case ast.MatchAs(None, None):
            return boolean(True)
        case ast.MatchOr([]):
            return boolean(False)
        case ast.MatchOr([first, *rest]):
            others = functools.partial(_fits, t, subject, ast.MatchOr(rest))
            return t.choose(_fits(t, subject, first), lambda: boolean(True), others)
    raise Refusal("`match` compiles for plain values, `|` and `_`. Use `if` here.")
