"""What the code reads, changes and draws, to tell when the moment at which it runs matters.

Python makes an iterator's items one by one, as a loop asks for them. Compiled code makes some of
them all at once, which is the same only if making them does nothing else, and if nothing that went
into them changes before the loop ends.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from crn_env.translator.code import Word
from crn_env.translator.values import Refusal

_NOT_IDLE = (
    "Making this iterator's items draws random numbers or changes something, and compiled code "
    "would make them all at once. Write it as a loop, or give it a list."
)
_CHANGED = (
    "Compiled code makes this iterator's items all at once, but what they are made from may "
    "change before they are used up. Wrap the iterator in list(...), or use a plain loop."
)


class Access(NamedTuple):
    """`owner` is the kind of an object, or the type of an array's items, as arrays may overlap."""

    verb: str  # "read", "change" or "make"
    owner: Any
    attribute: str = ""
    block: Word = ""  # an array's


DRAW = Access("change", "a generator")


class Effects(list[Access]):
    """Each access so far in a pass, in the order of translation."""

    def __init__(self) -> None:
        self._early: dict[Word, tuple[list[Access], int]] = {}

    def changes_since(self, start: int) -> list[Access]:
        """The changes to what was there already."""
        new = [each.block or each.owner for each in self[start:] if each.verb == "make"]
        changes = (each for each in self[start:] if each.verb == "change")
        return [each for each in changes if (each.block or each.owner) not in new]

    def made_early(self, items: Word, start: int) -> None:
        """Note that all since `start` went into a list that stands for an iterator."""
        if self.changes_since(start):
            raise Refusal(_NOT_IDLE)
        self._early[items] = [each for each in self[start:] if each.verb == "read"], len(self)

    def require_current(self, words: Iterable[Word]) -> None:
        """Refuse any such list among these words if its sources may have changed."""
        for reads, end in (self._early[word] for word in words if word in self._early):
            changed = [(each.owner, each.attribute) for each in self.changes_since(end)]
            if any((each.owner, each.attribute) in changed for each in reads):
                raise Refusal(_CHANGED)
            self.extend(reads)  # they are also the sources of any iterator over this one
