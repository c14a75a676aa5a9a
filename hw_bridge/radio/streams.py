"""Continuous streams of samples, from a USRP and to one."""

import contextlib
import threading
import time
from collections.abc import Iterator

import numpy as np

from crn_env.support.errors import SensingError
from hw_bridge.files.documents import ReceiverSettings
from hw_bridge.radio.device import POLL, Device, uhd_errors
from hw_bridge.sensing.channelizer import BLOCK_SAMPLES, Block, Samples

_BLOCK_SECONDS = 0.02
_MOST_BLOCK_SAMPLES = 2**15  # a B200 queues about as many while we work on a block
_MOST_DRAINS = 100
_PASSING_CODES = ("none", "timeout", "overflow", "bad_packet", "late")


def block_samples(sample_rate: float) -> int:
    """How many samples are taken from the radio at a time."""
    return min(_MOST_BLOCK_SAMPLES, round(_BLOCK_SECONDS * sample_rate))


class Receiver(Device):
    """`blocks` streams until `stop` is set. Use it on one thread, and close it after that."""

    direction = "rx"
    _streaming = False

    @property
    def settings(self) -> ReceiverSettings:
        return {"frequency": self.frequency, "gain": self.gain, "antenna": self.antenna}

    def blocks(self, stop: threading.Event | None = None) -> Iterator[Block]:
        """Ticks come from the device's clock and start at 0, so an overflow is just a gap."""
        size = block_samples(self.sample_rate)
        metadata = self._uhd.types.RXMetadata()
        timeline, waited, checked = Timeline(), 0.0, 0
        with uhd_errors("The USRP stopped streaming"):
            self._command("start_cont")
            self._streaming = True
            while not (stop and stop.is_set()):
                buffer, asked = np.empty(size, np.complex64), time.monotonic()
                count = self._streamer.recv(buffer, metadata, POLL)
                code = metadata.error_code.name
                if code not in _PASSING_CODES:
                    raise SensingError(f"The USRP reported the error {code!r}. Power-cycle it.")
                if code == "late":
                    # An X310 restarts after an overflow on a timed command, and idles if that
                    # comes too late.
                    self._command("start_cont")
                if count:
                    stamp = metadata.time_spec.to_ticks(self._exact_rate)
                    tick = timeline.place(stamp if metadata.has_time_spec else None, count)
                    if tick - checked >= self.sample_rate:
                        checked = tick
                        self._check_lock()
                    waited = 0.0
                    yield Block(tick, buffer[:count])
                    continue
                # Any time beyond the poll is the host's own stall, and no fault of the radio's.
                waited += min(time.monotonic() - asked, POLL)
                if waited > self.tuning.timeout:
                    raise SensingError(
                        f"The USRP sent no samples for {self.tuning.timeout:g} s (last status: "
                        f"{code}). Check its cable and power, and that no firewall drops UDP."
                    )

    def close(self) -> None:
        try:
            if self._streaming:
                self._streaming = False
                with contextlib.suppress(RuntimeError):  # an unplugged radio takes no commands
                    self._command("stop_cont")
                    self._drain()
        finally:
            super().close()

    def _drain(self) -> None:
        buffer, metadata = np.empty(BLOCK_SAMPLES, np.complex64), self._uhd.types.RXMetadata()
        for _ in range(_MOST_DRAINS):
            if not self._streamer.recv(buffer, metadata, POLL):
                return

    def _command(self, mode: str) -> None:
        command = self._uhd.types.StreamCMD(getattr(self._uhd.types.StreamMode, mode))
        command.stream_now = True
        self._streamer.issue_stream_cmd(command)


class Timeline:
    """Gives blocks their ticks, counted from the first one's.

    Each timestamp is compared with the last alone, so that an error in the rate cannot add up.
    """

    def __init__(self) -> None:
        self._next_tick = 0
        self._next_stamp: int | None = None

    def place(self, stamp: int | None, count: int) -> int:
        """The tick of `count` samples, from the device's time for the first of them, in samples."""
        gap = 0 if stamp is None or self._next_stamp is None else stamp - self._next_stamp
        if stamp is None or gap < -1:
            raise SensingError(
                "The USRP's timestamps are missing or ran backwards, so slots cannot be timed. "
                "Check that no other program is using it."
            )
        tick = self._next_tick + (gap if gap > 1 else 0)  # one sample off is only rounding
        self._next_tick, self._next_stamp = tick + count, stamp + count
        return tick


class Sender(Device):
    """Closing it ends the burst."""

    direction = "tx"
    underflows = 0
    """How often the radio ran out of samples. Each one shifts the slots that follow."""

    _in_burst = False

    def send(self, samples: Samples) -> None:
        samples = np.ascontiguousarray(samples, np.complex64)
        metadata = self._uhd.types.TXMetadata()
        metadata.start_of_burst, self._in_burst = not self._in_burst, True
        moved = time.monotonic()
        with uhd_errors("The USRP stopped transmitting"):
            while samples.size:
                if count := self._streamer.send(samples, metadata, POLL):
                    samples, moved = samples[count:], time.monotonic()
                    metadata.start_of_burst = False
                elif time.monotonic() - moved > self.tuning.timeout:
                    raise SensingError(
                        f"The USRP took no samples for {self.tuning.timeout:g} s. "
                        "Check its cable and power."
                    )
            while self._next_event(0):
                pass

    def close(self) -> None:
        try:
            if self._in_burst:
                self._in_burst = False
                with contextlib.suppress(RuntimeError):  # an unplugged radio takes no commands
                    self._end_burst()
        finally:
            super().close()

    def _end_burst(self) -> None:
        metadata = self._uhd.types.TXMetadata()
        metadata.end_of_burst = True
        self._streamer.send(np.zeros(1, np.complex64), metadata, self.tuning.timeout)
        # Wait for the samples still in the radio to leave it.
        while self._next_event(self.tuning.timeout) not in (None, "burst_ack"):
            pass

    def _next_event(self, timeout: float) -> str | None:
        message = self._uhd.types.TXAsyncMetadata()
        if not self._streamer.recv_async_msg(message, timeout):
            return None
        name: str = message.event_code.name
        self.underflows += name.startswith("underflow")
        return name
