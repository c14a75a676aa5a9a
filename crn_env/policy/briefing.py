"""Which radios a policy plays, and what they know before the first slot."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from crn_env.game.actions import ActionSpace
from crn_env.game.modes import Mode
from crn_env.game.presence import Stay
from crn_env.game.scenario import Scenario, Side
from crn_env.game.seeds import Purpose, Run
from crn_env.support.arrays import FloatArray, IntArray

FACTS = ("N", "J", "p", "max_cycles", "coordinated", "key", "correlation")
"""What a policy can be told beyond its own outcomes, if it declares so in `told`."""

_FOREVER = 2**62


@dataclasses.dataclass(frozen=True)
class Briefing:
    """All that a radio knows before the first slot. `facts` holds only the declared ones."""

    K: int
    distinguishable: bool
    silence: bool
    radios: int
    facts: dict[str, Any]
    modes: tuple[Mode, ...]


class Turn(NamedTuple):
    """The slots that a team plays: from `start` up to `stop`, in every `period` slots."""

    start: int = 0
    stop: int = _FOREVER
    period: int = _FOREVER


@dataclasses.dataclass(frozen=True)
class Role:
    """What a team has to play: some radios of one side, in some episodes of a batch.

    Attributes:
        runs: the run that each of its episodes is.
        orders: for each of them, the backend's channel behind each channel that the radios see.
        p: for each of them, the busy probabilities at the start, in the order that the radios see.
        rows: where its episodes stand in the batch, or None if it plays them all.
        spare_streams: it draws from the radios' second random streams, since their first are taken.
    """

    scenario: Scenario
    side: Side
    radios: range
    runs: Sequence[Run]
    orders: Sequence[IntArray]
    p: FloatArray
    rows: IntArray | None = None
    turn: Turn = Turn()  # noqa: RUF009 - a tuple cannot be changed
    spare_streams: bool = False

    @property
    def indices(self) -> range:
        """The radios' numbers within their side."""
        first = self.scenario.radios(self.side).start
        return range(self.radios.start - first, self.radios.stop - first)

    @property
    def space(self) -> ActionSpace:
        return self.scenario.space_of(self.side)

    @property
    def stays(self) -> list[Stay]:
        """Those of its radios that join or leave, and when."""
        return [stay for stay in self.scenario.presence if stay.su in self.radios]

    @property
    def place(self) -> tuple[Any, slice]:
        """Its part of an array with a row for each episode and a column for each radio."""
        rows = slice(None) if self.rows is None else self.rows
        return rows, slice(self.radios.start, self.radios.stop)

    @property
    def purpose(self) -> Purpose:
        if self.spare_streams:
            return Purpose.SU_SPARE if self.side == "su" else Purpose.JAMMER_SPARE
        return Purpose.SU if self.side == "su" else Purpose.JAMMER

    @property
    def feedback(self) -> str:
        return feedback_of(self.scenario.feedback, self.side)

    def stream_keys(self) -> IntArray:
        """The seed of each radio's compiled random stream, as (episodes, radios)."""
        own = self.indices
        return np.array([run.words(self.purpose, own.stop)[own.start :] for run in self.runs])

    def in_episodes(self, chosen: IntArray) -> Self:
        """The same, in only some of its episodes."""
        return dataclasses.replace(
            self,
            runs=[self.runs[episode] for episode in chosen],
            orders=[self.orders[episode] for episode in chosen],
            p=self.p[chosen],
            rows=chosen if self.rows is None else self.rows[chosen],
        )

    def briefing(self, told: Sequence[str], episode: int) -> Briefing:
        scenario = self.scenario
        facts = {name: self._fact(name, episode) for name in told if name in FACTS}
        distinguishable = scenario.distinguishable and self.feedback != "ack"
        radios, modes = len(self.radios), scenario.modes_of(self.side)
        return Briefing(scenario.K, distinguishable, scenario.silence, radios, facts, modes)

    def _fact(self, name: str, episode: int) -> Any:
        if name == "p":
            return self.p[episode].copy()
        if name == "correlation":
            return np.array(self.scenario.occupancy.correlations(self.scenario.K))[
                self.orders[episode]
            ]
        if name == "key":
            purpose = Purpose.SU_KEY if self.side == "su" else Purpose.JAMMER_KEY
            return int(self.runs[episode].words(purpose)[0]) % 2**63
        return getattr(self.scenario, name)


def feedback_of(feedback: str, side: Side) -> str:
    """Nobody acknowledges a jammer, so the scenario's `feedback` is the SUs' alone."""
    return feedback if side == "su" else "sensing"
