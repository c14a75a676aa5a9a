"""A live episode: a reader thread senses, and the game takes slots from a bounded buffer."""

import collections
import itertools
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from crn_env.occupancy.base import Busy, Levels, OccupancyStream
from crn_env.support.errors import SensingError
from hw_bridge.files.documents import Notes
from hw_bridge.files.writers import Recorder
from hw_bridge.radio.device import POLL
from hw_bridge.radio.streams import Receiver
from hw_bridge.sensing.channelizer import Block
from hw_bridge.sensing.detector import checked_detection, estimate_floor, thresholds
from hw_bridge.sensing.meter import Meter

WARM_UP_SLOTS = 32
"""With no calibration, these first slots give the noise floor, and are not played."""

# The reader gives up the GIL a dozen times a block. Beside a busy policy, each would cost it
# Python's default 5 ms, and the radio would overflow.
_SWITCH_INTERVAL = 2e-4

_Slot = tuple[int, Busy, Levels]


class LiveStream(OccupancyStream):
    """Takes over a receiver. Streaming starts at the first read, so no slot predates it."""

    def __init__(self, receiver: Receiver, notes: Notes, buffer: int, recorder: Recorder) -> None:
        self._K, self._recorder, self._last = notes.plan.K, recorder, -1
        self._reader = _Reader(receiver, notes, buffer, recorder)
        held = ExitStack()
        held.callback(recorder.close)
        held.callback(self._reader.close)
        # This also runs if the stream is dropped, or the program ends, without `close`.
        self._release = weakref.finalize(self, held.close)

    def read(self, slots: int) -> Busy:
        rows, self._levels = np.empty((slots, self._K), bool), np.empty((slots, self._K))
        for row, levels in zip(rows, self._levels, strict=True):
            try:
                number, row[:], levels[:] = self._reader.take()
                self._recorder.played(number, row)
            except SensingError:
                self.close()
                raise
            self.lost_slots += number - self._last - 1 if self._last >= 0 else 0
            self._last = number
        return rows

    def levels(self) -> Levels:
        return self._levels

    def close(self) -> None:
        self._release()


class _Reader(threading.Thread):
    def __init__(self, receiver: Receiver, notes: Notes, buffer: int, recorder: Recorder) -> None:
        super().__init__(name="crn-usrp-reader", daemon=True)
        self._receiver, self._notes, self._recorder = receiver, notes, recorder
        # When it is full, the oldest slot gives way.
        self._slots: collections.deque[_Slot] = collections.deque(maxlen=buffer)
        self._arrived, self._closing = threading.Event(), threading.Event()
        self._fault: Exception = SensingError("The radio has been closed. Start a new episode.")

    def take(self) -> _Slot:
        """The oldest slot held, number first. After a fault, the error follows the last one."""
        if self._closing.is_set():
            raise self._fault
        if self.ident is None:
            self.start()
        while not self._slots and self.is_alive():
            self._arrived.wait(POLL)
            self._arrived.clear()
        if not self._slots:
            raise self._fault
        return self._slots.popleft()

    def close(self) -> None:
        self._closing.set()
        if self.ident is None:
            self._receiver.close()
        elif threading.current_thread() is not self:  # garbage is collected on any thread
            self.join()

    def run(self) -> None:
        interval = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL)
        try:
            with self._receiver:
                self._sense()
        except Exception as error:  # noqa: BLE001 - `take` raises it on the game's thread
            self._fault = error
        finally:
            if interval > 2 * _SWITCH_INTERVAL:  # else another reader set it, and restores it
                sys.setswitchinterval(interval)

    def _sense(self) -> None:
        notes = self._notes
        pfa, margin = checked_detection(notes.pfa, notes.margin, calibrated=bool(notes.floor))
        notes.pfa, notes.margin = pfa, margin
        meter = Meter(notes.plan, self._blocks(), timeout=self._receiver.tuning.timeout)
        if notes.floor is None:
            warm_up = list(itertools.islice(meter, WARM_UP_SLOTS))
            if self._closing.is_set():
                return
            notes.floor = estimate_floor(meter, warm_up, margin)
        limits = thresholds(notes.plan, notes.floor, pfa, margin)
        for slot in meter:
            self._slots.append((slot.number, slot.power > limits, slot.power / notes.floor.power))
            self._arrived.set()

    def _blocks(self) -> Iterator[Block]:
        for block in self._receiver.blocks(self._closing):
            self._recorder.received(block)
            yield block
