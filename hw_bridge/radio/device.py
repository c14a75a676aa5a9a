"""Opening, tuning and releasing one direction of a USRP, and what its filter then passes.

A radio passes a limited width around its oscillator, and shows the oscillator itself as a spike.
A channel outside that width would read as idle, and one under the spike as busy.
"""

import dataclasses
import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple, Self

from crn_env.support import checks
from crn_env.support.errors import CrnError, InputError, SensingError
from hw_bridge.radio.host import load_uhd
from hw_bridge.sensing.plan import BandPlan

# Both are shares of the sample rate.
_SLACK = 0.002  # synthesizers and clocks miss their aim a little
_OUT_OF_BAND = 0.75  # a spike this far from the centre is stopped by the decimation filters


def default_offsets(sample_rate: float) -> list[float]:
    """The oscillator's distances from the centre, best first.

    A whole sample rate away, its spike and the mirror images are out of the band. Failing that,
    the spike is least in the way at the centre, which is never sensed.
    """
    return [sample_rate, -sample_rate, 0.0]


class Passband(NamedTuple):
    """What a tuned radio passes.

    Attributes:
        width: Hz, centred on the oscillator.
        offset: Hz from the centre of the band to where the oscillator really is.
        asked_offset: the user's `lo_offset`, if they gave one.
    """

    width: float
    offset: float
    asked_offset: float | None

    @property
    def place(self) -> str:
        """The offset in words, to the nearest kHz."""
        if not (megahertz := round(self.offset / 1e6, 3)):
            return "at the centre"
        return f"{abs(megahertz):g} MHz {'above' if megahertz > 0 else 'below'} the centre"

    def suits(self, sample_rate: float) -> bool:
        """Whether the whole band gets through, and the spike is well outside it."""
        room = (self.width - sample_rate) / 2
        return _OUT_OF_BAND <= abs(self.offset) / sample_rate <= room / sample_rate + _SLACK

    def check(self, plan: BandPlan) -> None:
        """Refuse a plan that the filter cuts, and warn of a spike in one of its channels."""
        edges, slack = plan.offsets(), _SLACK * plan.sample_rate
        if abs(edges - self.offset).max() > self.width / 2 + slack:
            raise InputError(
                f"The radio passes {self.width / 1e6:g} MHz around its oscillator, which is "
                f"{self.place}, so the outer channels would be cut off. {self._mend(plan)}"
            )
        spike = round(plan.subcarriers * (self.offset / plan.sample_rate + 0.5))
        if any(spike in bins for bins in plan.bins):
            warnings.warn(
                f"The radio's oscillator is {self.place}, within a channel, which its spike may "
                f"make look busy. {self._mend(plan)}",
                stacklevel=2,
            )

    def _mend(self, plan: BandPlan) -> str:
        if self.asked_offset is not None:
            return "Leave out --lo-offset."
        if (plan.bandwidth or plan.sample_rate) > self.width:
            return f"Lower --sample-rate, or give --bandwidth {math.floor(self.width / 1e3)}e3."
        return "Give a --frequency that is well within the radio's range."


POLL = 0.1
"""Seconds that a call into UHD may block, and so the delay before a stop is heard."""

_MOST_MISTUNING = 1e3  # Hz
_MOST_RATE_ERROR = 1.0  # samples a second, as in UHD. A B200 misses most rates by a few hundredths
_PROBE = "Compare --sample-rate, --frequency and --gain with what uhd_usrp_probe lists."
_in_use: set[tuple[str, str | None]] = set()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning:
    """What is asked of a radio. `USRP` explains the fields."""

    device: str | None
    frequency: float
    sample_rate: float
    gain: float
    antenna: str | None
    lo_offset: float | None
    timeout: float

    def __post_init__(self) -> None:
        if not isinstance(self.device, str | None):
            raise InputError(
                f"device must be UHD's arguments, such as addr=192.168.10.2, not {self.device!r}."
            )
        checks.number("frequency (Hz)", self.frequency, 0, 1e12)
        checks.number("sample_rate", self.sample_rate, 1e3, 1e10)
        checks.number("gain", self.gain, -100, 100)
        checks.number("lo_offset", self.lo_offset or 0, -1e9, 1e9)
        checks.number("timeout", self.timeout, POLL, 3600)


class Device:
    """A tuned device and its streamer, with the values that the device really took.

    Subclasses keep UHD's objects out of local variables: a traceback would hold them alive, and
    UHD crashes if a streamer outlives its device.
    """

    direction: ClassVar[str]

    def __init__(self, tuning: Tuning) -> None:
        self._uhd, self.tuning = load_uhd(), tuning
        self._usrp: Any = None
        self._streamer: Any = None
        if (self.direction, tuning.device) in _in_use:
            raise SensingError("This program is already using that radio. Close it there first.")
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._usrp is not None:
            _in_use.discard((self.direction, self.tuning.device))
        self._streamer = None
        self._usrp = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def _open(self) -> None:
        tuning = self.tuning
        with uhd_errors(
            f"Cannot open the USRP {tuning.device!r}" if tuning.device else "Cannot open a USRP",
            "Check its power, cable and address with uhd_find_devices, and name it with --device. "
            "A B200 or B210 is invisible until `sudo uhd_images_downloader` has run.",
        ):
            self._usrp = self._uhd.usrp.MultiUSRP(tuning.device or "")
        _in_use.add((self.direction, tuning.device))
        with uhd_errors("The USRP refused its settings", _PROBE):
            self.model = str(self._usrp.get_mboard_name())
            self._tune()
            deadline = time.monotonic() + tuning.timeout
            while not self._locked() and time.monotonic() < deadline:
                time.sleep(0.01)
            self._check_lock()
            arguments = self._uhd.usrp.StreamArgs("fc32", "sc16")
            arguments.channels = [0]
            self._streamer = self._call("get", "stream", arguments)

    def _tune(self) -> None:
        tuning = self.tuning
        self._set_rate()
        self._set_frequency()
        self._call("set", "gain", tuning.gain, 0)
        self.gain = float(self._call("get", "gain", 0))
        if tuning.antenna is not None:
            antenna = checks.one_of(
                "antenna", str(tuning.antenna), self._call("get", "antennas", 0)
            )
            self._call("set", "antenna", antenna, 0)
        self.antenna = str(self._call("get", "antenna", 0))
        if abs(self.gain - tuning.gain) > 1:
            warnings.warn(
                f"The radio's gain is {self.gain:g} dB, not {tuning.gain:g}, which is beyond it.",
                stacklevel=2,
            )

    def _set_rate(self) -> None:
        asked = self.tuning.sample_rate
        self._call("set", "rate", asked, 0)
        self._exact_rate = float(self._call("get", "rate", 0))
        rounded = abs(self._exact_rate - asked) > _MOST_RATE_ERROR
        self.sample_rate = self._exact_rate if rounded else float(asked)
        if rounded:
            warnings.warn(
                f"The radio runs at {self.sample_rate:,.0f} samples a second, not {asked:,.0f}. "
                "Give a --sample-rate that both radios make exactly.",
                stacklevel=2,
            )

    def _set_frequency(self) -> None:
        tuning = self.tuning
        # A B200 narrows its filters to its clock, and still reports their full width.
        limits = [self._call("get", "bandwidth", 0), self._usrp.get_master_clock_rate(0)]
        width = min((limit for limit in limits if limit > 0), default=math.inf)
        offsets = default_offsets(self.sample_rate)
        for offset in offsets if tuning.lo_offset is None else [tuning.lo_offset]:
            request = self._uhd.types.TuneRequest(tuning.frequency, offset)
            oscillator = self._call("set", "freq", request, 0).actual_rf_freq
            self.frequency = float(self._call("get", "freq", 0))
            self.passband = Passband(width, oscillator - tuning.frequency, tuning.lo_offset)
            tuned = abs(self.frequency - tuning.frequency) <= _MOST_MISTUNING
            if tuned and self.passband.suits(self.sample_rate):
                return
        if tuned:
            return  # the channels may yet fit, which `Passband.check` sees to
        if tuning.lo_offset and abs(tuning.lo_offset) > width / 2:
            raise InputError(
                f"An --lo-offset of {tuning.lo_offset:,.0f} Hz is beyond the {width / 1e6:g} MHz "
                "that the radio passes at this rate. Leave it out."
            )
        raise InputError(
            f"The radio cannot tune to {tuning.frequency:,.0f} Hz; the nearest is "
            f"{self.frequency:,.0f} Hz. Give a --frequency in its range, in Hz, such as 935e6."
        )

    def _locked(self) -> bool:
        if "lo_locked" not in self._call("get", "sensor_names", 0):
            return True
        return bool(self._call("get", "sensor", "lo_locked", 0).to_bool())

    def _check_lock(self) -> None:
        if not self._locked():
            raise SensingError(
                f"The radio's local oscillator is not locked at {self.frequency / 1e6:g} MHz. "
                "Check the daughterboard's range and the reference clock."
            )

    def _call(self, verb: str, setting: str, *arguments: Any) -> Any:
        return getattr(self._usrp, f"{verb}_{self.direction}_{setting}")(*arguments)


@contextmanager
def uhd_errors(what: str, mend: str = "Check its cable and power.") -> Iterator[None]:
    """Turn UHD's exceptions, which all arrive as RuntimeError, into ours."""
    try:
        yield
    except CrnError:
        raise
    except RuntimeError as error:
        raise SensingError(f"{what} ({' '.join(str(error).split())}). {mend}") from None
