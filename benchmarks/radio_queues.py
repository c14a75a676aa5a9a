"""The CPU time between two calls into UHD, beside the time that a B200's queue lasts.

python benchmarks/radio_queues.py
"""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from hw_bridge.radio.streams import block_samples
from hw_bridge.sensing.channelizer import Block
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.transmitter import Link, slots_in_pieces

K = 8
QUEUE_SAMPLES = 16 * 2040
SLOTS = 20


def sending(plan: BandPlan) -> np.ndarray:
    """Seconds spent on each piece that is sent."""
    rng = np.random.default_rng(0)
    pieces = itertools.chain.from_iterable(slots_in_pieces(plan, np.ones((SLOTS, K)), rng))
    return np.diff([time.thread_time() for _ in pieces])


def sensing(plan: BandPlan) -> np.ndarray:
    """Seconds spent on each block that is received."""
    rng, size, times = np.random.default_rng(0), block_samples(plan.sample_rate), []
    period = np.concatenate(list(Link(snr=10).received(plan, np.ones((2, K)), rng)))
    looped = np.concatenate([period, period[:size]])

    def blocks() -> Iterator[Block]:
        for tick in range(0, SLOTS // 2 * period.size, size):
            times.append(time.thread_time())
            yield Block(tick, looped[tick % period.size :][:size])

    assert len(list(Meter(plan, blocks()))) >= SLOTS - 1
    return np.diff(times)


if __name__ == "__main__":
    print("MS/s  queue (ms)  sending: median, 99.9% (ms)  sensing: median, 99.9% (ms)")
    for rate in (2e6, 10e6, 25e6):
        plan = BandPlan(K=K, sample_rate=rate)
        cells = [
            1e3 * np.quantile(job(plan), q) for job in (sending, sensing) for q in (0.5, 0.999)
        ]
        print(
            f"{rate / 1e6:4g}  {1e3 * QUEUE_SAMPLES / rate:10.1f}", *(f"{ms:13.2f}" for ms in cells)
        )
