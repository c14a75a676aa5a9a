"""The `heapq` module. Items move as they do in CPython, so ties come out in the same order."""

import heapq
from typing import Any

from crn_env.translator.library.registry import replaces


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
