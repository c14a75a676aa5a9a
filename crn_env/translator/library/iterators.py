"""Those of `itertools` that come to an end. Each makes all of its items at once.

In Python, only `product`, `combinations` and `permutations` read their inputs at once.
"""

import itertools
import operator
from typing import Any

from crn_env.translator.library import primitives as p
from crn_env.translator.library.iteration import iterable as indexed
from crn_env.translator.library.registry import replaces


def _iterator(items: Any) -> Any:
    return p.bundle(itertools.chain, items)


def _early(make: Any) -> Any:
    return _iterator(p.at_once(make))


@replaces(itertools.accumulate)
def _accumulate(iterable: Any, func: Any = operator.add, *, initial: Any = None) -> Any:
    return _early(lambda: _totals(iterable, func, initial))


def _totals(iterable: Any, func: Any, initial: Any) -> Any:
    totals = [] if initial is None else [p.not_none(initial)]
    for item in iterable:
        totals.append(func(totals[-1], item) if totals else item)
    return totals


@replaces(itertools.chain)
def _chain(*iterables: Any) -> Any:
    return _early(lambda: [item for items in iterables for item in items])


@replaces(itertools.compress)
def _compress(data: Any, selectors: Any) -> Any:
    return _early(lambda: [item for item, keep in zip(data, selectors, strict=False) if keep])


@replaces(itertools.pairwise)
def _pairwise(iterable: Any) -> Any:
    items = p.at_once(lambda: list(iterable))
    return zip(items, items[1:], strict=False)  # noqa: RUF007


@replaces(itertools.islice)
def _islice(iterable: Any, *bounds: Any) -> Any:
    start, stop, step = (None, bounds[0], None) if len(bounds) == 1 else (bounds + (None,))[:3]  # noqa: RUF005
    items, first = indexed(iterable), start or 0
    if first < 0 or (stop or 0) < 0 or (step is not None and step < 1):
        p.fail(ValueError, "islice() takes no negative index, and a step of at least 1")
    count = len(items) if stop is None else min(len(items), max(first, p.whole(stop)))
    return _early(lambda: [p.item_at(items, index) for index in range(count)][first:stop:step])


@replaces(itertools.product)
def _product(*iterables: Any, repeat: Any = 1) -> Any:
    if not p.is_constant(repeat):
        p.refuse("The `repeat` of itertools.product must be written out as a number.")
    pools: Any = ()
    for items in iterables:
        pools += (list(items),)
    return _iterator(_extended([()], pools, repeat))


def _extended(rows: Any, pools: Any, repeat: int, place: int = 0) -> Any:
    if place == len(pools) * repeat:
        return rows
    longer = [row + (item,) for row in rows for item in pools[place % len(pools)]]  # noqa: RUF005
    return _extended(longer, pools, repeat, place + 1)


@replaces(itertools.combinations)
def _combinations(iterable: Any, r: Any) -> Any:
    return _picks(list(iterable), r, True)


@replaces(itertools.permutations)
def _permutations(iterable: Any, r: Any = None) -> Any:
    pool = list(iterable)
    return _picks(pool, len(pool) if r is None else r, False)


def _picks(pool: Any, count: Any, rising: bool) -> Any:
    if count < 0:
        p.fail(ValueError, "r must be non-negative")
    rows: Any = [[]]
    for _ in range(count):
        rows = [
            [*row, index]
            for row in rows
            for index in range(row[-1] + 1 if rising and row else 0, len(pool))
            if index not in row
        ]
    return _iterator([tuple(pool[index] for index in row) for row in rows])
