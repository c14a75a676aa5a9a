"""The latest slots, drawn with time running down and channels running across."""

import enum
from collections import deque
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.engine.episodes import Episodes
from crn_env.game.outcomes import CLEAR, COLLISION, JAMMED, LOST
from crn_env.game.premises import departures
from crn_env.game.scenario import Scenario

if TYPE_CHECKING:
    from rich.text import Text

ROWS = 24


class Look(NamedTuple):
    symbol: str
    label: str
    paper: str
    ink: str


class Mark(Look, enum.Enum):
    """What happened on a channel. The colours are Okabe and Ito's, safe for the colour-blind."""

    IDLE = ".", "idle", "#ffffff", "#999999"
    PU = "#", "primary user", "#c4c4c4", "#8a8a8a"
    SUCCESS = "S", "SU success", "#0072b2", "#ffffff"
    JAMMER = "j", "jammer alone", "#f0e442", "#000000"
    JAMMED = "X", "SU jammed", "#d55e00", "#ffffff"
    COLLISION = "C", "SUs collide", "#000000", "#ffffff"
    INTERFERENCE = "!", "SU hits PU", "#cc79a7", "#000000"
    LOST = "o", "SU too weak", "#56b4e9", "#000000"


# If the SUs on a channel fared differently, as they can under SINR, the first of these is shown.
_MARK_OF_EVENT = {
    CLEAR: Mark.SUCCESS,
    JAMMED: Mark.JAMMED,
    COLLISION: Mark.COLLISION,
    LOST: Mark.LOST,
}


def mark_of(busy: bool, su_events: Collection[int], has_jammer: bool) -> Mark:
    """The mark for a channel, from the events of the SUs that transmitted on it."""
    if busy:
        return Mark.INTERFERENCE if su_events else Mark.PU
    unused = Mark.JAMMER if has_jammer else Mark.IDLE
    return next((mark for event, mark in _MARK_OF_EVENT.items() if event in su_events), unused)


def _possible_marks(scenario: Scenario) -> list[Mark]:
    may_lose = departures(scenario.arguments()) - {"crowding", "presence", "false_alarm"}
    possible = {Mark.INTERFERENCE: scenario.miss, Mark.LOST: may_lose}
    return [mark for mark in Mark if possible.get(mark, True)]


class Waterfall:
    def __init__(self, K: int) -> None:
        self._K = K
        self._rows: deque[tuple[int, list[Mark]]] = deque(maxlen=ROWS)
        self._printed = -1
        self._legend = [mark for mark in Mark if mark not in (Mark.INTERFERENCE, Mark.LOST)]

    def add(self, episode: Episodes) -> None:
        scenario = episode.scenario
        su_events: list[list[int]] = [[] for _ in range(self._K)]
        has_jammer = [False] * self._K
        radios = zip(episode.channels[0].tolist(), episode.events[0].tolist(), strict=True)
        for radio, (channel, event) in enumerate(radios):
            if event in _MARK_OF_EVENT and radio < scenario.N:
                su_events[channel].append(event)
            elif event in _MARK_OF_EVENT:
                has_jammer[channel] = True
        marks = list(map(mark_of, episode.busy[0], su_events, has_jammer))
        if not self._rows:
            self._legend = _possible_marks(scenario)
        self._rows.append((episode.slot - 1, marks))

    def text(self) -> str:
        return "\n".join(line.plain.rstrip() for line in self._lines(header=True, after=-1))

    def print_new_rows(self) -> None:
        from rich import get_console

        latest = self._rows[-1][0] if self._rows else -1
        for line in self._lines(header=self._printed < 0 <= latest, after=self._printed):
            get_console().print(line, soft_wrap=True)
        self._printed = latest

    def image(self) -> NDArray[np.uint8]:
        from PIL import Image, ImageDraw, ImageFont

        width, height, left, top = max(1, min(22, 1400 // self._K)), 18, 72, 42
        right = left + width * self._K
        picture = Image.new("RGB", (right + 140, top + height * ROWS + 10), "white")
        draw, font = ImageDraw.Draw(picture), ImageFont.load_default(12)

        def paint(mark: Mark, x: int, y: int, width: int) -> None:
            gap = width > 4
            draw.rectangle((x, y, x + width - 1 - gap, y + height - 2), mark.paper)
            if width > 11:
                draw.text((x + width // 2, y + height // 2), mark.symbol, mark.ink, font, "mm")

        draw.text((left, 6), "channel", "black", font)
        draw.text((left - 8, top - 10), "slot", "black", font, "rm")
        for channel in range(0, self._K, 1 if width > 19 else -(-40 // width)):
            draw.text((left + (channel + 0.5) * width, top - 10), str(channel), "black", font, "mm")
        for row, (slot, marks) in enumerate(self._rows):
            y = top + row * height
            draw.text((left - 8, y + height // 2), str(slot), "black", font, "rm")
            for channel, mark in enumerate(marks):
                paint(mark, left + channel * width, y, width)
        for row, mark in enumerate(self._legend):
            y = top + row * (height + 4)
            paint(mark, right + 14, y, 22)
            draw.text((right + 42, y + height // 2), mark.label, "black", font, "lm")
        return np.array(picture)

    def _lines(self, *, header: bool, after: int) -> "list[Text]":
        from rich.text import Text

        width = 3 if self._K <= 24 else 1

        def painted(mark: Mark, width: int) -> tuple[str, str]:
            style = "dim" if mark is Mark.IDLE else f"{mark.ink} on {mark.paper}"
            return mark.symbol.center(width), style

        lines = []
        if header:
            keys = [Text.assemble(painted(mark, 1), f" {mark.label}") for mark in self._legend]
            every = 1 if width > 1 else 10
            numbers = (f"{k:>{width - 1}}".ljust(width * every) for k in range(0, self._K, every))
            lines += [Text("  ").join(keys), Text(f"slot \\ ch {''.join(numbers)}")]
        for slot, marks in self._rows:
            if slot > after:
                lines.append(Text.assemble(f"{slot:>9} ", *(painted(m, width) for m in marks)))
        return lines
