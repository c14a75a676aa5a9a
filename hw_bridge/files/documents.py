"""What we store as JSON about sensing: the notes in our SigMF recordings, and calibrations."""

import dataclasses
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from crn_env.support import checks
from crn_env.support.configured import plain
from crn_env.support.errors import InputError
from crn_env.support.files import BAD_GZIP, PathLike, atomic_path, open_text
from crn_env.support.parsing import MAX_CHARACTERS, parse_json
from hw_bridge.sensing.detector import NoiseFloor
from hw_bridge.sensing.plan import BandPlan

FORMAT_VERSION = 1

_MEND = "Mend it, or name another file."


@contextmanager
def json_document(path: PathLike, kind: str, text: str | None = None) -> Iterator[Any]:
    """Yield the JSON of a file, or of `text` from within it.

    A key or value that the block stumbles over is blamed on the file.
    """
    try:
        if text is None:
            with open_text(path) as file:
                text = file.read(MAX_CHARACTERS + 1)
    except (*BAD_GZIP, UnicodeError) as error:
        raise InputError(
            f"{path} is a damaged gzip or text file: {error}. Copy it again."
        ) from error
    try:
        yield parse_json(text, "it")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except KeyError as error:
        raise InputError(f"{path} is not {kind}: it lacks {error}. {_MEND}") from error
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{path} is not {kind}: {error}. {_MEND}") from error


def check_version(section: dict[str, Any]) -> None:
    checks.format_version("it", section["format_version"], FORMAT_VERSION)


def floor_from_json(stored: dict[str, Any], K: int) -> NoiseFloor:
    values = np.array([stored["power"], stored["samples"]], np.float64)
    if values.shape != (2, K) or not np.isfinite(values).all() or values[0].min() <= 0:
        raise ValueError(f"its floor must hold {K} positive powers and {K} sample counts")
    return NoiseFloor(*values)


NOTES_KEY = "crn:sensing"


@dataclasses.dataclass
class Notes:
    """The plan and, where known, the detector's settings.

    Attributes:
        played: the slots that a live run used, as `[first, stop]` ranges of slot numbers.
    """

    plan: BandPlan
    pfa: float | None = None
    margin: float | None = None
    floor: NoiseFloor | None = None
    played: list[list[int]] = dataclasses.field(default_factory=list)

    def note_played(self, number: int) -> None:
        if not self.played or self.played[-1][1] != number:
            self.played.append([number, number])
        self.played[-1][1] += 1

    def to_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "plan": dataclasses.asdict(self.plan),
            "pfa": self.pfa,
            "margin": self.margin,
            "floor": self.floor and plain(self.floor._asdict()),
            "played": self.played,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        check_version(stored)
        plan = BandPlan(**stored["plan"])
        floor = floor_from_json(stored["floor"], plan.K) if stored["floor"] else None
        played = [[int(first), int(stop)] for first, stop in stored["played"]]
        return cls(plan, stored["pfa"], stored["margin"], floor, played)


ReceiverSettings = dict[str, float | str]
"""What is known of the settings that shape the noise: `frequency`, `gain` and `antenna`."""

_FORMAT = "crn-noise-floor"


def save_calibration(
    path: PathLike,
    plan: BandPlan,
    receiver: ReceiverSettings,
    floor: NoiseFloor,
    *,
    overwrite: bool,
) -> None:
    document = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "plan": dataclasses.asdict(plan),
        "receiver": receiver,
        "floor": plain(floor._asdict()),
    }
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def load_calibration(path: PathLike, plan: BandPlan, receiver: ReceiverSettings) -> NoiseFloor:
    """The saved floor, if it was measured with these channels and this receiver."""
    with _calibration(path) as document:
        differences = BandPlan(**document["plan"]).differences(plan) + [
            f"{name}={then}, not {receiver[name]}"
            for name, then in document["receiver"].items()
            if name in receiver and not _same(then, receiver[name])
        ]
        if differences:
            raise InputError(f"it was measured with {'; '.join(differences)}. Calibrate again.")
        return floor_from_json(document["floor"], plan.K)


def calibrated_guard(path: PathLike) -> float:
    """The share of each channel that the calibration left unsensed."""
    with _calibration(path) as document:
        return BandPlan(**document["plan"]).guard


@contextmanager
def _calibration(path: PathLike) -> Iterator[Any]:
    with json_document(path, "a calibration from `crn hw calibrate`") as document:
        if document["format"] != _FORMAT:
            raise ValueError(f"its format is {document['format']!r}")
        check_version(document)
        yield document


def _same(then: float | str, now: float | str) -> bool:
    if isinstance(then, str) or isinstance(now, str):
        return then == now
    return math.isclose(then, now, rel_tol=1e-6)
