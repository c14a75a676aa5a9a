"""All of the Numba machinery. The rest of the project uses only the names exported here."""

from crn_env.compiler.cache import fingerprint
from crn_env.compiler.functions import (
    address_of,
    call_pointer,
    entry,
    pointer_to,
    rare_step,
    step,
    unsigned,
    words_at,
)
from crn_env.compiler.records import Floats, Ints, Record, Records, accessor
from crn_env.compiler.streams import Stream, below, keyed_bits, keyed_uniform, next_bits, uniform

__all__ = [
    "Floats",
    "Ints",
    "Record",
    "Records",
    "Stream",
    "accessor",
    "address_of",
    "below",
    "call_pointer",
    "entry",
    "fingerprint",
    "keyed_bits",
    "keyed_uniform",
    "next_bits",
    "pointer_to",
    "rare_step",
    "step",
    "uniform",
    "unsigned",
    "words_at",
]
