"""The relay: the leader's message reaches every SU while all of them go on transmitting.

A teller and its listener swap places when a keyed parity of the message is odd. While they hold
the same message nothing is lost, and where their parities differ they collide. So a success shows
the listener that it had the parity right, and no jammer can fake a success.
"""

from typing import Annotated

from crn_env.compiler import step
from crn_env.game.outcomes import BUSY, CLEAR
from crn_env.policy.kernels import Radio
from crn_env.support.arrays import IntArray

WORD = 9  # bits told in one turn
WORDS = 2**WORD

# Evidence against a word is counted in collisions that it would have to put down to a jammer.
_CHANGED_BIT = 6
_MANY_CHANGES = 3  # beyond this many changed bits, all words are as likely
_SUCCESS = 3.5  # over the clear rate. No proof: a false alarm or unequal estimates can cause one
_SURE = 12  # a listener stops when the next word is this many successes behind


class Relay(Radio):
    message: Annotated[IntArray, "bits"]  # as far as it knows
    partner: int  # its own rank if it has none in this turn
    listening: bool
    first: int  # the first bit of this turn's word
    word: int  # the word that it tells, or its best guess
    mask: int  # the bits of the word that the last slot's parity was over
    refutation: int  # what a success weighs against the words that it contradicts
    doubts: Annotated[IntArray, WORDS]


@step
def turns_in_round(bits: int, N: int) -> int:
    """Each stage doubles the SUs that know. Three at least, so that a round has time to learn."""
    stages = 3
    while 2**stages < N:
        stages += 1
    return stages * -(-bits // WORD)


@step
def _ones(word: int) -> int:
    word -= word >> 1 & 0x5555
    word = (word & 0x3333) + (word >> 2 & 0x3333)
    word = (word + (word >> 4)) & 0x0F0F
    return (word + (word >> 8)) & 0x1F


@step
def _word_at(bits: IntArray, first: int) -> int:
    word = 0
    for bit in range(first, min(first + WORD, bits.size)):
        word |= bits[bit] << (bit - first)
    return word


@step
def begin_turn(
    me: Relay, turn: int, rank: int, N: int, clear_rate: float, fallback: IntArray
) -> None:
    """In stage s, each rank r below 2**s tells rank r + 2**s.

    The listener expects a word close to the last message's, or to the `fallback` message's.
    """
    stage, part = divmod(turn, -(-me.message.size // WORD))
    informed = 1 << stage
    paired = rank < 2 * informed and rank ^ informed < N
    me.partner = rank ^ informed if paired else rank
    me.listening, me.refutation = me.partner < rank, round(_SUCCESS / clear_rate)
    me.first = part * WORD
    me.word, usual = _word_at(me.message, me.first), _word_at(fallback, me.first)
    for word in range(WORDS):
        changes = min(_ones(word ^ me.word), _ones(word ^ usual), _MANY_CHANGES)
        too_long = word >> min(WORD, me.message.size - me.first) > 0
        me.doubts[word] = 2**40 if too_long else _CHANGED_BIT * changes


@step
def place(me: Relay, rank: int, mask: int) -> int:
    """The rank whose channel it takes in this slot."""
    me.mask = mask
    return rank + (me.partner - rank) * (_ones(me.word & mask) & 1)


@step
def listen(me: Relay, outcome: int) -> None:
    """Weigh every word against the outcome, and hold the least doubtful."""
    if not me.listening or outcome == BUSY:
        return
    doubts, guess, mask = me.doubts, me.word, me.mask
    weight = me.refutation if outcome == CLEAR else -1
    rival = 2**62  # the least doubtful other word, and in its low bits which word that is
    for word in range(WORDS):
        doubts[word] += weight * (_ones((word ^ guess) & mask) & 1)
        rival = min(rival, 2**62 if word == guess else doubts[word] * WORDS + word)
    lead = rival // WORDS - doubts[guess]
    me.listening = lead < _SURE * me.refutation
    if lead < 0:
        me.word = rival % WORDS
        for bit in range(min(WORD, me.message.size - me.first)):
            me.message[me.first + bit] = me.word >> bit & 1
