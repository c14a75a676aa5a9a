"""The memory of a compiled team. New blocks go at the top; what is still in use is copied out."""

import ctypes
from typing import Any

import numpy as np

from crn_env.compiler.functions import address_of, entry, step, words_at
from crn_env.support.arrays import IntArray
from crn_env.translator.tables import (
    DUE,
    HEADER_WORDS,
    LIMIT,
    ROOT,
    TOP,
    Tables,
)

CHUNK_WORDS = 2**15
LEAST_GARBAGE_WORDS = 2**18
MOST_GARBAGE_WORDS = 2**28


def words(address: int, count: int) -> Any:
    """A writable view of some words."""
    return (ctypes.c_int64 * count).from_address(address)


class Heap:
    def __init__(self, tables: Tables, context: IntArray) -> None:
        self._tables, self.context = tables, context
        self._chunks: list[IntArray] = []
        self._spare: list[IntArray] = []
        self._kept = self._added = 0
        self.originals: dict[int, Any] = {}  # by address: the shared object that a block copies
        context[TOP] = context[LIMIT] = 0

    @property
    def is_full(self) -> bool:
        return self._added > max(LEAST_GARBAGE_WORDS, 4 * self._kept)

    def grow(self, count: int) -> None:
        """Make room at the top for this many words."""
        self._added += max(count, CHUNK_WORDS)
        if self._added > max(MOST_GARBAGE_WORDS, 8 * self._kept):
            raise MemoryError("A compiled policy made over 2 GB of arrays and lists in one slot.")
        reuse = self._spare and count <= CHUNK_WORDS
        chunk = self._spare.pop() if reuse else np.empty(max(count, CHUNK_WORDS), np.int64)
        self._chunks.append(chunk)
        self.context[TOP], self.context[LIMIT] = chunk.ctypes.data, chunk.ctypes.data + chunk.nbytes
        self.context[DUE] |= self.is_full

    def allocate(self, size: int, layout: int) -> int:
        """The address of a new block, whose words the caller must fill."""
        context, length = self.context, size + HEADER_WORDS
        if context[TOP] + 8 * length > context[LIMIT]:
            self.grow(length)
        top = int(context[TOP])
        context[TOP] = top + 8 * length
        words(top, HEADER_WORDS)[:] = size, layout
        return top + 8 * HEADER_WORDS

    def collect(self) -> None:
        """Drop all that the root cannot reach. No compiled code may be under way."""
        patterns = self._tables.layouts
        layouts = np.zeros((len(patterns) + 1, 1 + max(map(len, patterns), default=0)), np.int64)
        for pattern, number in patterns.items():
            layouts[number, : 1 + len(pattern)] = len(pattern), *pattern
        space = np.empty(self._kept + self._added, np.int64)
        self._kept, self._added = _copy_reachable(int(self.context[ROOT]), space, layouts), 0
        moved = {-words(old - 8, 1)[0]: each for old, each in self.originals.items()}
        self.originals = {new: each for new, each in moved.items() if new > 0}
        self._spare += [chunk for chunk in self._chunks if chunk.size == CHUNK_WORDS]
        self._chunks = [space]
        self.context[ROOT] = space.ctypes.data + 8 * HEADER_WORDS
        self.context[TOP] = self.context[LIMIT] = 0


@step
def _move(address: int, space: IntArray, top: int) -> tuple[int, int]:
    """Copy a block to the top, once. Its layout is overwritten with minus its new address."""
    header = words_at(address - 8 * HEADER_WORDS, HEADER_WORDS)
    if header[1] >= 0:
        block = words_at(address - 8 * HEADER_WORDS, header[0] + HEADER_WORDS)
        for word in range(block.size):
            space[top + word] = block[word]
        header[1] = -(address_of(space) + 8 * (top + HEADER_WORDS))
        top += block.size
    return -header[1], top


@entry
def _copy_reachable(root: int, space: IntArray, layouts: IntArray) -> int:
    """Cheney's algorithm. Returns the number of words copied."""
    scanned, top = 0, _move(root, space, 0)[1]
    while scanned < top:
        first, size, layout = scanned + HEADER_WORDS, space[scanned], space[scanned + 1]
        for word in range(size if layout else 0):
            if layouts[layout, 1 + word % layouts[layout, 0]] and space[first + word]:
                space[first + word], top = _move(space[first + word], space, top)
        scanned = first + size
    return top
