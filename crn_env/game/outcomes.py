"""What a radio learns from a slot.

An event is what really happened to a radio, and an outcome is as much of that as it can tell. The
scenario's `feedback` says how much that is for SUs. Jammers always get "sensing".
"""

import enum

from crn_env.compiler import step

# Plain integers, for compiled code.
START, BUSY, CLEAR, COLLISION, JAMMED = range(5)


class Outcome(enum.IntEnum):
    """A radio's last slot, as that radio saw it."""

    START = START
    """No slot played yet."""
    BUSY = BUSY
    """It sensed a primary user and kept silent, or it chose silence."""
    CLEAR = CLEAR
    """It transmitted alone: a success for an SU, a miss for a jammer."""
    COLLISION = COLLISION
    """Someone else transmitted too."""
    JAMMED = JAMMED
    """A jammer was among them. Only SUs see this, and only if collisions are distinguishable."""


# Each outcome is also an event, where START is that of a radio that is away. These are the others.
LOST = 5  # it transmitted, and failed through no other radio's doing
SILENT = 6  # it chose not to transmit
EVENTS = 7

FEEDBACKS = ("ack", "sensing", "full")
"""Each tells a radio all that the one before does, and more."""
ACK, SENSING, FULL = range(3)

WITHHELD = 8
"""Under "full" feedback, added to the outcome of a radio that did not transmit.

COLLISION alone would not say that the channel was busy, so "full" would tell less than "sensing".
"""


def outcomes_of_events(feedback: str, distinguishable: bool) -> list[int]:
    """The outcome that an SU gets for each event."""
    jammed = JAMMED if distinguishable else COLLISION
    return {
        "ack": [START, COLLISION, CLEAR, COLLISION, COLLISION, COLLISION, BUSY],
        "sensing": [START, BUSY, CLEAR, COLLISION, jammed, COLLISION, BUSY],
        "full": [START, BUSY + WITHHELD, CLEAR, COLLISION, jammed, BUSY, BUSY + WITHHELD],
    }[feedback]


@step
def narrowed(outcome: int, silent: bool, given: int, wanted: int) -> int:
    """An outcome under the feedback `given`, as a policy that asked for `wanted` gets it."""
    if given == FULL:
        if wanted == FULL:
            return outcome % WITHHELD
        outcome = BUSY if outcome >= WITHHELD else COLLISION if outcome == BUSY else outcome
    if wanted == ACK and outcome != START and outcome != CLEAR and not silent:
        return COLLISION
    return outcome
