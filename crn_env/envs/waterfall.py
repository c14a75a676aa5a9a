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
_LOUDEST = 80  # decibels, where the colours end
_LEVELS_TITLE = "dB above noise at su_0"
_SHADES = "#000004", "#3b0f70", "#8c2981", "#de4968", "#fe9f6d", "#fcfdbf"  # Matplotlib's magma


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


def _look_of_level(decibels: float) -> Look:
    along = min(max(decibels / _LOUDEST, 0), 1) * (len(_SHADES) - 1)
    shades = np.array([list(bytes.fromhex(shade[1:])) for shade in _SHADES])
    paper = bytes(round(np.interp(along, range(len(shades)), part)) for part in shades.T).hex()
    symbol = str(min(max(round(decibels), -9), 99))
    return Look(symbol, f"{decibels:g} dB", f"#{paper}", "#ffffff" if along < 3 else "#000000")


class Waterfall:
    """With `shows_levels`, what the first SU measured stands to the right of what happened."""

    def __init__(self, K: int, shows_levels: bool = False) -> None:
        self._K, self._panels = K, 1 + shows_levels
        self._rows: deque[tuple[int, list[list[Look]]]] = deque(maxlen=ROWS)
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
        panels: list[list[Look]] = [[*marks]]
        if self._panels > 1:
            levels = episode.readings(["levels"], range(1))["levels"][0, 0]
            panels.append([_look_of_level(each) for each in levels.tolist()])
        self._rows.append((episode.slot - 1, panels))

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

        width = max(1, min(22, 1400 // (self._K * self._panels)))
        height, top, stride = 18, 42, max(width * self._K, 130 * (self._panels > 1)) + 14
        lefts = [72 + panel * stride for panel in range(self._panels + 1)]
        picture = Image.new("RGB", (lefts[-1] + 126, top + height * ROWS + 10), "white")
        draw, font = ImageDraw.Draw(picture), ImageFont.load_default(12)

        def paint(look: Look, x: int, y: int, width: int) -> None:
            gap = width > 4
            draw.rectangle((x, y, x + width - 1 - gap, y + height - 2), look.paper)
            if width > 5 + 6 * len(look.symbol):
                draw.text((x + width // 2, y + height // 2), look.symbol, look.ink, font, "mm")

        draw.text((lefts[0] - 8, top - 10), "slot", "black", font, "rm")
        for left, title in zip(lefts[:-1], ("channel", _LEVELS_TITLE), strict=False):
            draw.text((left, 6), title, "black", font)
            for k in range(0, self._K, 1 if width > 19 else -(-40 // width)):
                draw.text((left + (k + 0.5) * width, top - 10), str(k), "black", font, "mm")
        for row, (slot, panels) in enumerate(self._rows):
            y = top + row * height
            draw.text((lefts[0] - 8, y + height // 2), str(slot), "black", font, "rm")
            for left, looks in zip(lefts, panels, strict=False):
                for channel, look in enumerate(looks):
                    paint(look, left + channel * width, y, width)
        scale = range(0, _LOUDEST + 1, 20) if self._panels > 1 else ()
        for row, look in enumerate([*self._legend, *map(_look_of_level, scale)]):
            y = top + row * (height + 4)
            paint(look, lefts[-1], y, 22)
            draw.text((lefts[-1] + 28, y + height // 2), look.label, "black", font, "lm")
        return np.array(picture)

    def _lines(self, *, header: bool, after: int) -> "list[Text]":
        from rich.text import Text

        width = 3 if self._K <= 24 else 1

        def painted(look: Look, width: int) -> tuple[str, str]:
            style = "dim" if look is Mark.IDLE else f"{look.ink} on {look.paper}"
            if isinstance(look, Mark):
                return look.symbol.center(width), style
            # Where there is room for one digit only, it is the tens.
            return f"{look.symbol:>2} " if width > 1 else str(max(int(look.symbol), 0) // 10), style

        lines = []
        if header:
            keys = [Text.assemble(painted(mark, 1), f" {mark.label}") for mark in self._legend]
            unit = "" if width > 1 else ", in tens"
            keys += [Text(f"right: {_LEVELS_TITLE}{unit}")] * (self._panels > 1)
            every = 1 if width > 1 else 10
            numbers = (f"{k:>{width - 1}}".ljust(width * every) for k in range(0, self._K, every))
            ruler = "".join(numbers).rstrip().ljust(width * self._K)
            lines += [
                Text("  ").join(keys),
                Text(f"slot \\ ch {'  '.join([ruler] * self._panels)}"),
            ]
        for slot, panels in self._rows:
            if slot > after:
                parts = (Text.assemble(*(painted(each, width) for each in own)) for own in panels)
                lines.append(Text(f"{slot:>9} ") + Text("  ").join(parts))
        return lines
