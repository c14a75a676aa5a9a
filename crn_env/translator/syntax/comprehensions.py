"""Comprehensions and generator expressions."""

import ast
from collections.abc import Callable

from crn_env.translator import kinds
from crn_env.translator.emit import objects, operators
from crn_env.translator.flow import Exit, Frame, Translator
from crn_env.translator.source import Comprehension, assigned_names
from crn_env.translator.syntax.loops import condition, for_each, leave
from crn_env.translator.syntax.targets import assign
from crn_env.translator.values import Refusal, Value, boolean, tuple_of


def outermost(t: Translator, node: Comprehension) -> Value:
    """What the first `for` goes over. Of a generator, Python evaluates only this at once."""
    return t.evaluate(node.generators[0].iter)


def generate(
    t: Translator,
    node: Comprehension,
    first: Value,
    take: Callable[[], object],
    last: Callable[[], Value],
) -> Value:
    """Run `take` for each element, in the comprehension's scope, then `last`.

    `first` is from `outermost`. `take` may end it early, by leaving through the frame's `returns`.
    """
    if any(isinstance(part, ast.NamedExpr) for part in ast.walk(node)):
        raise Refusal("`:=` inside a comprehension does not compile. Write it as a loop.")
    outer = t.frame
    names = frozenset(name for clause in node.generators for name in assigned_names(clause))
    t.frame = frame = Frame(outer.source, t.remember(node, dict), names, outer, node=node)

    def clauses(depth: int) -> None:
        if depth == len(node.generators):
            take()
            return
        clause = node.generators[depth]

        def body(item: Value) -> None:
            assign(t, clause.target, item)
            for test in clause.ifs:
                t.choose(condition(t, test), lambda: None, lambda: leave(t, skips()))
            clauses(depth + 1)

        def skips() -> list[Exit]:
            return frame.loops[-1].continues

        t.merge(for_each(t, t.evaluate(clause.iter) if depth else first, (), body)[0])

    ends = t.attempt(lambda: clauses(0) or last())  # type: ignore[func-returns-value]
    result = t.merge([end._replace(variables={}) for end in (*frame.returns, *ends)])
    t.frame = outer
    return result


def new_list(t: Translator, items: tuple[Value, ...] = ()) -> Value:
    kind = t.remember(list, lambda: kinds.sequence_kind(list, kinds.NEVER))
    return objects.sequence_of(t, kind, items, "0" if items else "16")


def comprehension(t: Translator, node: Comprehension, first: Value) -> Value:
    """A list, set or dict. A generator becomes a list."""
    if isinstance(node, ast.DictComp):
        made, name, parts = t.library("new_dict"), "__setitem__", [node.key, node.value]
    elif isinstance(node, ast.SetComp):
        made, name, parts = t.library("new_set"), "add", [node.elt]
    else:
        made, name, parts = new_list(t), "append", [node.elt]

    def take() -> None:
        operators.special(t, name, made, *map(t.evaluate, parts))

    return generate(t, node, first, take, lambda: made)


def leading(t: Translator, node: ast.GeneratorExp, first: Value, count: Value) -> Value:
    """A list of the elements, which stops when it has so many. `np.fromiter` makes no more."""
    made = new_list(t)

    def take() -> None:
        operators.special(t, "append", made, t.evaluate(node.elt))
        is_full = operators.binary(t, "eq", t.library("length", made), count)
        t.choose(is_full, lambda: leave(t, t.frame.returns, made), lambda: None)

    some = operators.truth(t, count)
    return t.choose(some, lambda: generate(t, node, first, take, lambda: made), lambda: made)


def scored(t: Translator, node: ast.GeneratorExp, first: Value, key: Value) -> Value:
    """A list of each element with its key, which `max` works out before the next element."""
    made = new_list(t)

    def take() -> None:
        item = t.evaluate(node.elt)
        operators.special(t, "append", made, tuple_of([item, t.call(key, item)]))

    return generate(t, node, first, take, lambda: made)


def search(
    t: Translator, function: object, node: ast.GeneratorExp, first: Value, default: Value | None
) -> Value:
    """`any`, `all` or `next` of a generator, which stop at the first element that settles it."""

    def take() -> None:
        if function is next:
            leave(t, t.frame.returns, t.evaluate(node.elt))
        arms = (lambda: leave(t, t.frame.returns, boolean(function is any))), (lambda: None)
        t.choose(condition(t, node.elt), *(arms if function is any else arms[::-1]))

    def last() -> Value:
        return (default or t.library("stop")) if function is next else boolean(function is all)

    return generate(t, node, first, take, last)
