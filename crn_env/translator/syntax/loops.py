"""`for` and `while`."""

import ast
import functools
from collections.abc import Callable, Iterable

from crn_env.translator import kinds
from crn_env.translator.emit import objects, operators
from crn_env.translator.emit.faults import CONTEXT, ask_host, present
from crn_env.translator.flow import Exit, Loop, Translator
from crn_env.translator.source import assigned_names
from crn_env.translator.syntax.targets import assign
from crn_env.translator.tables import POLL, TURNS, TURNS_BETWEEN_POLLS
from crn_env.translator.values import Unreachable, Value, boolean, integer

_LAP = 256


def condition(t: Translator, node: ast.expr) -> Value:
    """The truth of an expression. In `if a and b`, the two need not be of one kind."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return operators.negation(t, condition(t, node.operand))
    if not isinstance(node, ast.BoolOp):
        return operators.truth(t, t.evaluate(node))
    is_and = isinstance(node.op, ast.And)

    def of(first: ast.expr, *rest: ast.expr) -> Value:
        if not rest:
            return condition(t, first)
        arms = (lambda: of(*rest)), (lambda: boolean(not is_and))
        return t.choose(condition(t, first), *(arms if is_and else arms[::-1]))

    return of(*node.values)


def leave(t: Translator, exits: list[Exit], value: Value | None = None) -> None:
    """`break`, `continue` or `return`."""
    exits.append(t.exit(value))
    raise Unreachable


def for_each(
    t: Translator, items: Value, assigned: Iterable[str], body: Callable[[Value], None]
) -> tuple[list[Exit], list[Exit]]:
    """Translate a loop over some items. Returns the paths that finish it, and those that break."""
    items = present(t, items)
    if items.is_short_tuple:
        return _unrolled(t, items.items, body)
    if getattr(items.kind, "cls", None) is filter:
        test, source = items.items

        def if_it_passes(item: Value) -> None:
            passes = operators.truth(t, item if test.kind is kinds.NONE else t.call(test, item))
            t.choose(passes, lambda: body(item), lambda: None)

        return for_each(t, source, assigned, if_it_passes)
    items, finished = t.library("iterable", items), []

    def turn(index: Value) -> None:
        more = t.compare("slt", index.word, t.library("length", items).word)
        t.block, done = t.branch(more)
        finished.append(t.exit()._replace(block=done))
        body(t.library("item_at", items, index))

    breaks = _repeat(t, assigned, turn)
    t.effects.require_current(items.words)
    return finished, breaks


def _repeat(t: Translator, assigned: Iterable[str], turn: Callable[[Value], None]) -> list[Exit]:
    """A loop whose turns are numbered from 0. Returns the paths that break out of it."""
    counter, is_users = f"turn {len(t.frame.loops)}", t.frame.source.is_users
    t.frame.variables[counter] = integer(0)

    def counted_turn() -> None:
        index = t.frame.variables[counter]
        t.frame.variables[counter] = integer(t.op("add nsw", index.word, 1))
        if is_users:
            _let_python_interrupt(t, index)
        turn(index)

    if is_users:
        _read_lists_ahead(t)
    return t.loop([counter, *assigned], counted_turn)


def _read_lists_ahead(t: Translator) -> None:
    """LLVM will not move a read out of a loop that may stop early, but it reuses an earlier one."""
    parts = ast.walk(t.frame.node or ast.Pass())
    indexed = {getattr(part.value, "id", "") for part in parts if isinstance(part, ast.Subscript)}
    for variable, value in t.frame.variables.items():
        if variable in indexed and getattr(value.kind, "cls", None) is list:
            t.declarations["declare void @llvm.assume(i1)"] = None
            for name in ("size", "items"):
                fact = t.emit(f"icmp sge i64 {objects.read_field(t, value, name).word}, 0")
                t.block.append(f"call void @llvm.assume(i1 {fact})")


def _unrolled(
    t: Translator, items: tuple[Value, ...], body: Callable[[Value], None]
) -> tuple[list[Exit], list[Exit]]:
    ends, breaks = [t.exit()], list[Exit]()
    for item in items:
        if ends:
            t.merge(ends)
            t.frame.loops.append(loop := Loop(breaks))
            ends = t.attempt(functools.partial(body, item)) + loop.continues
            t.frame.loops.pop()
    return ends, breaks


def _finish(
    t: Translator, finished: list[Exit], breaks: list[Exit], orelse: list[ast.stmt]
) -> None:
    def otherwise() -> None:
        t.merge(finished)
        t.run(orelse)

    t.merge(t.attempt(otherwise) + breaks)


def run_for(t: Translator, node: ast.For) -> None:
    def body(item: Value) -> None:
        assign(t, node.target, item)
        t.run(node.body)

    items = t.evaluate(node.iter)
    _finish(t, *for_each(t, items, assigned_names(node), body), node.orelse)


def run_while(t: Translator, node: ast.While) -> None:
    finished: list[Exit] = []

    def turn(_: Value) -> None:
        t.choose(condition(t, node.test), lambda: None, lambda: leave(t, finished))
        t.run(node.body)

    _finish(t, finished, _repeat(t, assigned_names(node), turn), node.orelse)


def _let_python_interrupt(t: Translator, turn: Value) -> None:
    """Ctrl-C must be able to stop an endless loop. Most loops end before they count one lap."""
    lap = t.compare("eq", t.op("and", turn.word, _LAP - 1), _LAP - 1)
    t.block, onward = t.branch(lap, unlikely=True)
    left = t.op("sub", t.load(CONTEXT, TURNS, "turns"), _LAP)
    t.store(left, CONTEXT, TURNS, "turns")
    t.block, not_yet = t.branch(t.compare("slt", left, 0), unlikely=True)
    t.store(TURNS_BETWEEN_POLLS, CONTEXT, TURNS, "turns")
    ask_host(t, POLL)
    t.jump(onward)
    t.block = not_yet
    t.jump(onward)
    t.block = onward
