"""The energy detector: its speed, memory and leakage, and its rates against the closed form.

python benchmarks/sensing.py [--plot docs/images/detector.png]

Run it in a git checkout, from which it takes the latest release's code for comparison.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from release import RELEASE, ROOT, unpack_the_release
from scipy import stats

from crn_env.reporting.plots import line_style
from hw_bridge import Recording
from hw_bridge.sensing.channelizer import Block, independent_samples
from hw_bridge.sensing.detector import estimate_floor, thresholds
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.transmitter import Link

K = 8
PFA = 0.01
SNRS = np.arange(-20, 11, 2)
SLOTS_AT_EACH_SNR = {0.1: 50, 0.02: 125, 0.005: 250}  # by the slot's duration
IDLE_SLOTS = 25_000
ROUNDS = 9
TIMED = [{"beacon": True}, {"beacon": False}, {"slot_duration": 0.0011, "subcarriers": 256}]
READER = """
import json, pathlib, sys, time
from hw_bridge import Recording
for line in sys.stdin:
    path, K, settings = json.loads(line)
    pathlib.Path(path).touch()
    start = time.process_time()
    busy = Recording(path, sample_rate=2e6, **settings).busy(K)
    print(time.process_time() - start, busy.mean(), busy.size, flush=True)
"""


def speed_and_memory(folder: Path) -> None:
    """A whole `Recording` at the paper's settings: reading, FFTs, beacon, floor and decisions."""
    plan, rng = BandPlan(K=K), np.random.default_rng(0)
    stretch = np.concatenate(list(Link(snr=10).received(plan, rng.random((20, K)) < 0.5, rng)))
    path = folder / "signal.cf32"

    def sense() -> float:
        path.touch()  # or the decisions would come from the cache
        started = time.process_time()
        Recording(path, sample_rate=plan.sample_rate, beacon=True).busy(K)
        return time.process_time() - started

    for seconds in (4, 40):
        with path.open("wb") as file:
            for _ in range(seconds // 2):
                stretch.tofile(file)
        speed = seconds / np.median([sense() for _ in range(5)])
        tracemalloc.start()
        sense()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{seconds:>2} s at 2 MS/s: {speed:.0f} x real time, peak {peak / 1e6:.1f} MB")


def reader(code: Path) -> subprocess.Popen:
    """A process that imports the code in this folder, and senses each file that it is sent."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen([sys.executable, "-Wignore", "-c", READER], cwd=code, **pipes)


def read_by(process: subprocess.Popen, path: Path, **settings) -> list[float]:
    """The CPU seconds, the share of decisions that are "busy", and their number."""
    print(json.dumps([str(path), K, settings]), file=process.stdin)
    return list(map(float, process.stdout.readline().split()))


def beside_the_release(folder: Path) -> None:
    """Speed on the file of `speed_and_memory`, and false alarms on noise with no calibration."""
    unpack_the_release(folder)
    noise = folder / "noise.cf32"
    np.random.default_rng(0).standard_normal(2 * 2048 * IDLE_SLOTS, np.float32).tofile(noise)
    short_slots = {"subcarriers": 256, "slot_duration": 2048 / 2e6, "margin": 0}
    with reader(folder) as before, reader(ROOT) as now:
        for settings in TIMED:
            # In turns, so that a machine whose speed varies treats both alike.
            old, new = np.transpose(
                [
                    [read_by(process, folder / "signal.cf32", **settings)[0] for process in pair]
                    for pair in [(before, now)] * ROUNDS
                ]
            )
            low, middle, high = np.quantile(old / new, [0.25, 0.5, 0.75])
            print(
                f"{settings}: {40 / np.median(new):.0f} x real time, {middle:.0%} of the speed of "
                f"{RELEASE} (quartiles {low:.0%} and {high:.0%})"
            )
        for pfa in (1e-1, 1e-2, 1e-3, 1e-4):
            old, new = (read_by(each, noise, pfa=pfa, **short_slots) for each in (before, now))
            print(
                f"pfa={pfa:g}: false alarms {new[1]:.3g} in {new[2]:,.0f} decisions, "
                f"{old[1]:.3g} at {RELEASE}"
            )


def meter_of(plan: BandPlan, rows, link: Link, seed: int) -> Meter:
    ticks = itertools.count(0, round(plan.slot_samples))
    return Meter(plan, map(Block, ticks, link.received(plan, rows, np.random.default_rng(seed))))


def metered(plan: BandPlan, slots: int, snr: float | None, seed: int) -> Meter:
    """Every channel at this SNR, or idle, beside a beacon that is 10 dB above the noise."""
    rows = itertools.repeat(np.full(K, 0 if snr is None else 10 ** (snr / 10 - 1)), slots)
    return meter_of(plan, rows, Link(snr=10), seed)


def leakage() -> None:
    """What an idle channel picks up from two busy neighbours, transmitter and receiver together."""
    for channels in (8, 16, 32, 64):
        plan = BandPlan(K=channels)
        power = powers(meter_of(plan, [np.arange(channels) % 2] * 10, Link(), 0)).mean(axis=0)
        print(
            f"K={channels}: leakage {10 * np.log10(power[::2].max() / power[1::2].mean()):.0f} dB"
        )


def powers(meter: Meter) -> np.ndarray:
    return np.array([slot.power for slot in meter])


def calibrated(plan: BandPlan, slots: int):
    meter = metered(plan, slots, None, seed=0)
    return estimate_floor(meter, list(meter), 1.0)


def closed_form(plan: BandPlan, snrs: np.ndarray) -> np.ndarray:
    """The chance of detecting a signal of fixed energy in known noise, averaged over channels."""
    degrees = 2 * independent_samples(plan)[:, None]
    return stats.ncx2.sf(stats.chi2.isf(PFA, degrees), degrees, degrees * 10 ** (snrs / 10)).mean(0)


def draw_detection(axes) -> None:
    print(f"\nDetection at pfa={PFA}, measured/closed form")
    for index, (duration, slots) in enumerate(SLOTS_AT_EACH_SNR.items()):
        plan = BandPlan(K=K, slot_duration=duration)
        limits = thresholds(plan, calibrated(plan, 500), PFA, 0)
        measured = np.array(
            [(powers(metered(plan, slots, snr, 100 + snr)) > limits).mean() for snr in SNRS]
        )
        expected = closed_form(plan, SNRS)
        errors = np.sqrt(np.maximum(expected * (1 - expected), 1 / (K * slots)) / (K * slots))
        print(
            f"{duration} s slots, n={independent_samples(plan).mean():.0f}: largest difference "
            f"{np.abs(measured - expected).max():.3f}, "
            f"{(np.abs(measured - expected) / errors).max():.1f} standard errors at most"
        )
        for snr, seen, due in zip(SNRS, measured, expected, strict=True):
            print(f"  {snr:+3d} dB {seen:.3f}/{due:.3f}", end="\n" if snr in (-6, 10) else "")
        style, fine = line_style(index), np.linspace(SNRS[0], SNRS[-1], 200)
        axes.plot(fine, closed_form(plan, fine), **style | {"marker": ""}, linewidth=1)
        axes.plot(SNRS, measured, **style | {"linestyle": ""}, label=f"{duration} s slots")
    axes.set(xlabel="SNR in the channel (dB)", ylabel=f"detection rate at pfa = {PFA}")
    axes.legend(frameon=False, loc="lower right")


def draw_false_alarms(axes) -> None:
    plan = BandPlan(K=K, slot_duration=0.005)
    floor, idle = calibrated(plan, 2000), powers(metered(plan, IDLE_SLOTS, None, seed=1))
    chosen = np.array([1e-4, 1e-3, 1e-2, 1e-1])
    measured = np.array([(idle > thresholds(plan, floor, pfa, 0)).mean() for pfa in chosen])
    margins = 1.96 * np.sqrt(measured / idle.size)
    print(f"\nFalse alarms in {idle.size:,} idle decisions, with 95% intervals")
    for pfa, rate, margin in zip(chosen, measured, margins, strict=True):
        print(f"  pfa={pfa:g}: {rate:.3g} ± {margin:.1g}")
    style = line_style(2)
    axes.loglog(chosen, chosen, **style | {"marker": ""}, linewidth=1)
    axes.errorbar(chosen, measured, margins, **style | {"linestyle": ""})
    axes.set(xlabel="pfa", ylabel="false-alarm rate")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="also measure the rates, and draw them here")
    plot = parser.parse_args().plot
    with tempfile.TemporaryDirectory() as folder:
        speed_and_memory(Path(folder))
        beside_the_release(Path(folder))
    leakage()
    if plot:
        figure = Figure(figsize=(8, 3.4), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        draw_detection(left)
        draw_false_alarms(right)
        figure.suptitle("Points are measured; lines are the closed form", fontsize="medium")
        figure.savefig(plot, dpi=100)


if __name__ == "__main__":
    main()
