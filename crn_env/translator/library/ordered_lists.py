"""The `bisect` and `heapq` modules. Items move as in CPython, so ties keep its order."""

import bisect
import heapq
from typing import Any

from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import replaces


def _register(search: Any, insert: Any, right: bool) -> None:
    @replaces(search)
    def place_of(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> Any:
        low, high = p.whole(lo), len(a) if hi is None or hi == -1 else p.whole(hi)
        if low < 0:
            p.fail(ValueError, "lo must be non-negative")
        while low < high:
            middle = (low + high) >> 1
            item = a[middle] if key is None else key(a[middle])
            if not x < item if right else item < x:
                low = middle + 1
            else:
                high = middle
        return low

    @replaces(insert)
    def put_in(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> None:
        a.insert(place_of(a, x if key is None else key(x), lo, hi, key=key), x)


_register(bisect.bisect_left, bisect.insort_left, right=False)
_register(bisect.bisect_right, bisect.insort_right, right=True)


@replaces(heapq.nlargest)
def _nlargest(n: Any, items: Any, key: Any = None) -> Any:
    return sorted(items, key=key, reverse=True)[:n] if n > 0 else []  # and `key` is not called


@replaces(heapq.nsmallest)
def _nsmallest(n: Any, items: Any, key: Any = None) -> Any:
    return sorted(items, key=key)[:n] if n > 0 else []


def _rise(heap: Any, place: int, item: Any) -> None:
    while place and item < heap[(place - 1) // 2]:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = item


@replaces(heapq.heappush)
def _push(heap: Any, item: Any) -> None:
    heap.append(item)
    _rise(heap, len(heap) - 1, item)


@replaces(heapq.heappop)
def _pop(heap: Any) -> Any:
    last = heap.pop()
    if not heap:
        return last
    least, place = heap[0], 0
    while (child := 2 * place + 1) < len(heap):
        child += bool(child + 1 < len(heap) and not heap[child] < heap[child + 1])
        heap[place], place = heap[child], child
    _rise(heap, place, last)
    return least
