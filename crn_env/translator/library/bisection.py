"""The `bisect` module."""

import bisect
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
