"""Finding and following the beacon."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crn_env import SensingError
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan

pytestmark = pytest.mark.filterwarnings("error")

SLOT = 10_000  # samples, in the counter's plan


def spelt(counter, slots):
    """The numbers that the slots' channels spell. The noise is 0.004, and a signal 0.04."""
    return counter.numbers(np.array([slot.power for slot in slots]) > 0.02)


@pytest.mark.parametrize("drift", [-500, 0, 20, 500])
@pytest.mark.parametrize("delay", [0, 0.0025, 0.0049, 0.1234])
def test_every_slot_is_found_from_the_first(signal, in_blocks, counter, delay, drift):
    samples = signal(counter.plan, counter.truth[:150], snr=10, delay=delay, drift=drift)
    slots = list(Meter(counter.plan, in_blocks(samples)))
    true_starts = delay * 2e6 + np.arange(150) * SLOT * (1 + drift * 1e-6)
    assert spelt(counter, slots).tolist() == [slot.number for slot in slots] == list(range(150))
    assert np.abs([slot.start for slot in slots] - true_starts).max() < 0.03 * SLOT


@given(st.integers(0, 3 * SLOT), st.integers(12 * SLOT, 20 * SLOT), st.integers(1, 12 * SLOT))
def test_no_start_and_no_gap_shifts_the_grid(in_blocks, counter, start, at, drop):
    samples = counter.samples[start : start + 36 * SLOT]
    blocks = in_blocks(samples[:at]) + in_blocks(samples[at + drop :], first_tick=at + drop)
    slots = list(Meter(counter.plan, blocks))
    offsets = spelt(counter, slots) - [slot.number for slot in slots]
    assert len(set(offsets)) == 1
    assert len(slots) >= 36 - drop // SLOT - 5


@pytest.mark.parametrize("pause", [1500, 5000, 10_000, 13_000, 123_456])
def test_a_transmitter_that_stalls_is_found_again(signal, in_blocks, counter, pause):
    stall = 6340 + 30 * SLOT
    noise = signal(counter.plan, [], snr=10, delay=pause / 2e6)
    samples = np.concatenate([counter.samples[:stall], noise, counter.samples[stall : 2 * stall]])
    slots = list(Meter(counter.plan, in_blocks(samples)))
    numbers = spelt(counter, slots)
    assert (np.diff(numbers) > 0).all()
    assert (np.diff([slot.number for slot in slots]) > 0).all()
    assert set(range(60)) - set(numbers) <= {30, 31}


def test_a_beacon_below_the_noise_is_followed_in_the_papers_slots(signal, in_blocks):
    plan = BandPlan(K=8)
    slots = list(Meter(plan, in_blocks(signal(plan, np.zeros((16, 8)), snr=-8, delay=0.033))))
    errors = [slot.start - 66_000 - slot.number * 200_000 for slot in slots]
    assert len(slots) == 16
    assert np.abs(errors).max() < plan.edge_samples / 2


@pytest.mark.parametrize("duration", [0.015 / 3, 0.015 / 2, 0.03, 0.045])
def test_a_beacon_of_another_period_is_refused(signal, in_blocks, duration):
    sent = BandPlan(K=8, slot_duration=duration)
    samples = signal(sent, np.zeros((round(0.5 / duration), 8)), snr=10)
    with pytest.raises(SensingError, match=r"no beacon that toggles every 0\.015 s"):
        next(iter(Meter(BandPlan(K=8, slot_duration=0.015), in_blocks(samples), timeout=0.2)))


def test_a_transmitter_with_another_k_is_noticed(signal, in_blocks):
    truth = np.random.default_rng(0).random((12, 8)) < 0.5
    blocks = in_blocks(signal(BandPlan(K=8, slot_duration=0.01), truth, snr=10))
    with pytest.warns(UserWarning, match=r"same K \(16\)"):
        list(Meter(BandPlan(K=16, slot_duration=0.01), blocks))


def test_free_slots_keep_to_the_clock_across_a_gap(in_blocks, counter):
    plan = BandPlan(K=9, slot_duration=0.005, beacon=False)
    blocks = in_blocks(counter.samples[:25_000]) + in_blocks(counter.samples[:45_000], 999, 65_000)
    slots = list(Meter(plan, blocks))
    assert [(slot.number, slot.start) for slot in slots] == [
        (number, number * SLOT) for number in (0, 1, 7, 8, 9, 10)
    ]
