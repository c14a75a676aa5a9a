"""What a radio learns from a slot."""

import enum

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
