"""From samples to the power in each FFT bin, frame by frame, and which frames are silent."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.support.arrays import FloatArray
from hw_bridge.sensing.plan import BandPlan

_STRIDE = 16
_SHORTEST = 2 * _STRIDE  # so that every run holds a whole stride


def smooth_over_silence(samples: NDArray[np.complex64]) -> NDArray[np.bool_] | None:
    """Which samples are silent, or None if none is. They are set to the mean of the others.

    Left as it is, a step to the silent value would spread power over the whole band.
    """
    strides = samples[: samples.size // _STRIDE * _STRIDE].reshape(-1, _STRIDE)
    # Two neighbours in each stride rule out most blocks, and are the cheapest to fetch.
    if not (alike := np.flatnonzero(strides[:, 0] == strides[:, 1])).size:
        return None
    likely = strides[alike[strides[alike, 0] == strides[alike, -1]]]
    if not (likely == likely[:, :1]).all(axis=1).any():
        return None
    starts = np.flatnonzero(np.concatenate([[True], samples[1:] != samples[:-1]]))
    lengths = np.diff(starts, append=samples.size)
    silent: NDArray[np.bool_] = np.repeat(lengths >= _SHORTEST, lengths)
    if not silent.any():
        return None
    samples[silent] = 0 if silent.all() else samples[~silent].mean()
    return silent


Samples = NDArray[np.complex64]
Powers = NDArray[np.float32]

BLOCK_SAMPLES = 2**17
"""Enough for Python's share of the work to be small."""


class Block(NamedTuple):
    """Consecutive samples. A tick that doesn't follow on from the last block marks a gap."""

    tick: int
    samples: Samples


class Channelizer:
    """Frame `j` starts at tick `j * hop`, so neither gaps nor block sizes move the frames.

    Args:
        plan: gives the size of the frames.
        find_silence: whether to look for runs of one value, and set `heard`.

    Attributes:
        heard: the share of each of the latest frames that is not silent, by the window's weights.
            It is one number if they are all whole.
    """

    def __init__(self, plan: BandPlan, *, find_silence: bool = False) -> None:
        from scipy.fft import fft

        self._plan, self._fft = plan, fft
        # The alternating sign puts the lowest frequency in bin 0. One weight each for I and Q.
        signs = (-1) ** np.arange(plan.subcarriers)
        self._window = np.repeat(_window(plan.subcarriers) * signs, 2).astype(np.float32)
        self._find_silence = find_silence
        self.heard: NDArray[np.floating] | float = 1.0
        self._rest = Block(0, np.zeros(0, np.complex64))
        self._make_room(0)

    def spectra(self, block: Block) -> tuple[int, Powers]:
        """The number of the first frame that this block completes, and (frames, bins) powers.

        White noise of variance 1 gives 1 in each bin, except around the centre, which is blanked.
        The next call overwrites the powers.
        """
        hop = self._plan.hop
        joins = block.tick == self._rest.tick + self._rest.samples.size
        tick, pieces = (self._rest.tick, [self._rest, block]) if joins else (block.tick, [block])
        size = sum(piece.samples.size for piece in pieces)
        if size > self._samples.size:
            self._make_room(size + 2 * hop)
        samples = np.concatenate([piece.samples for piece in pieces], out=self._samples[:size])

        first = -(-tick // hop)
        skipped = first * hop - tick
        count = max((size - skipped) // hop - 1, 0)
        used = skipped + count * hop if count else 0
        self._rest = Block(tick + used, samples[used:].copy())
        if not count:
            return first, self._spectra[:0]

        self.heard = 1.0
        if self._find_silence and (silent := smooth_over_silence(samples)) is not None:
            live = ~silent[skipped : used + hop].reshape(count + 1, hop)
            weights = self._window[::2] ** 2
            self.heard = live[:-1] @ weights[:hop] + live[1:] @ weights[hop:]

        frames = self._windowed(samples[skipped : used + hop], count)
        parts = self._fft(frames.view(np.complex64), overwrite_x=True).view(np.float32)
        np.square(parts, out=parts)
        spectra = sums_of_runs(parts, 2, out=self._spectra[:count])
        spectra[:, self._plan.dc] = 0
        return first, spectra

    def _windowed(self, samples: Samples, count: int) -> NDArray[np.float32]:
        """The `count` overlapping frames times the window, as pairs of I and Q."""
        step = self._plan.hop * samples.itemsize
        frames = np.ndarray((count, self._window.size), np.float32, samples, strides=(step, 4))
        # NumPy would copy rows that fit into its buffer, which takes longer than multiplying.
        usual = np.setbufsize(self._window.size)
        try:
            np.multiply(frames, self._window, out=self._frames[:count])
        finally:
            np.setbufsize(usual)
        return self._frames[:count]

    def _make_room(self, samples: int) -> None:
        """Fresh arrays for every block would cost more in page faults than the FFTs do."""
        frames, size = samples // self._plan.hop, self._plan.subcarriers
        self._samples = np.empty(samples, np.complex64)
        self._frames = np.empty((frames, 2 * size), np.float32)
        # The powers take the place of the samples, which are done with by then and still cached.
        self._spectra = self._samples.view(np.float32)[: frames * size].reshape(frames, size)


def sums_of_runs(rows: Powers, run: int, out: Powers) -> Powers:
    """The sum of every `run` neighbours in each row. A product with ones is the quickest way."""
    runs = rows.reshape(len(rows), rows.shape[1] // run, run)
    sums: Powers = np.matmul(runs, _ones(run), out=out)
    return sums


@functools.lru_cache(maxsize=8)
def independent_samples(plan: BandPlan) -> FloatArray:
    """For each channel, how many independent complex samples a slot's mean power is worth.

    This is about the time-bandwidth product. It is computed from the correlation of the bins
    within a frame and across two overlapping ones, so that the variance is exact.
    """
    size, hop, frames = plan.subcarriers, plan.hop, plan.frames
    window = _window(size)
    within = np.abs(np.fft.fft(window**2)) ** 2
    across = np.abs(np.fft.fft(window[hop:] * window[:hop], size)) ** 2
    covariance = frames * within + 2 * (frames - 1) * across
    counts = []
    for bins in plan.bins[plan.channels]:
        member = np.bincount(bins, minlength=size)
        pairs_at_distance = np.fft.ifft(np.abs(np.fft.fft(member)) ** 2).real
        counts.append((frames * bins.size) ** 2 / (pairs_at_distance @ covariance))
    return np.array(counts)


def noise_ratio(samples: FloatArray, others: FloatArray, chance: float) -> FloatArray:
    """What the mean power of some independent samples of noise, over that of others, may pass."""
    from scipy.special import betaincinv

    share = betaincinv(others, samples, chance)
    ratio: FloatArray = (1 - share) / share * others / samples
    return ratio


def ramp(hops: FloatArray) -> FloatArray:
    """The window's height, so many hops from its start."""
    heights: FloatArray = np.sin(np.pi / 2 * np.sin(np.pi / 2 * hops) ** 2)
    return heights


def _window(size: int) -> FloatArray:
    """The Vorbis window: its leakage falls fast, and at half overlap all samples weigh the same."""
    window = ramp((2 * np.arange(size) + 1) / size)
    unit: FloatArray = window / np.linalg.norm(window)
    return unit


@functools.cache
def _ones(count: int) -> Powers:
    return np.ones(count, np.float32)
