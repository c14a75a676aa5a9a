"""The physical rule: a transmission gets through if it is loud enough at its receiver."""

import dataclasses
from math import cos, log, pi, sqrt
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from crn_env.compiler import Record, Records, keyed_uniform, step
from crn_env.game.outcomes import CLEAR, COLLISION, JAMMED, LOST
from crn_env.game.rules import geometry
from crn_env.game.rules.base import SlotRule
from crn_env.game.slot import JAMMER_LOAD, PU_LOAD, Medium, link_holds, settle, settle_jammer
from crn_env.support import checks
from crn_env.support.arrays import FloatArray, matrix
from crn_env.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FADINGS = ("none", "rayleigh", "rician")


class Links(Record):
    gains: Annotated[FloatArray, "receivers", "senders"]
    noise: float
    threshold: float
    fades: bool
    line_of_sight: float  # Rice's factor, which is 0 for Rayleigh fading


@step
def _received(medium: Medium, links: Links, su: int, sender: int) -> float:
    """The power at an SU's receiver from one sender, which fades anew in every slot."""
    mean: float = links.gains[su, sender]
    if not links.fades:
        return mean
    position = 2 * ((medium.slot * medium.N + su) * medium.channels.size + sender)
    scattered, direct = -log(1 - keyed_uniform(medium.fading_key, position)), links.line_of_sight
    if direct == 0:
        return mean * scattered
    phase = 2 * pi * keyed_uniform(medium.fading_key, position + 1)
    return mean * (direct + scattered + 2 * sqrt(direct * scattered) * cos(phase)) / (direct + 1)


@step
def _shares_channel(medium: Medium, radio: int, other: int) -> bool:
    """Whether `other` transmitted on this radio's channel."""
    event = medium.events[other]
    same = (medium.channels[other] == medium.channels[radio]) & (other != radio)
    return bool(same & (event >= CLEAR) & (event <= LOST))


@step
def _judge_link(medium: Medium, links: Links, su: int) -> int:
    N, radios, load = medium.N, medium.channels.size, medium.load[medium.channels[su]]
    if load >= PU_LOAD:
        return JAMMED if load - PU_LOAD >= JAMMER_LOAD else COLLISION
    signal, from_sus, from_jammers = _received(medium, links, su, su), 0.0, 0.0
    for other in range(radios if load > 1 else 0):
        if _shares_channel(medium, su, other):
            if other < N:
                from_sus += _received(medium, links, su, other)
            else:
                from_jammers += _received(medium, links, su, other)
    medium.sinr[su] = signal / (links.noise + from_sus + from_jammers) if signal else 0.0

    bearable = signal / links.threshold - links.noise
    if from_sus + from_jammers < bearable:
        return CLEAR
    if bearable <= 0:
        return LOST
    if medium.finds_harm and from_sus < bearable and link_holds(medium, su):
        for jammer in range(N, radios):
            if _shares_channel(medium, su, jammer):
                rest = from_sus + from_jammers - _received(medium, links, su, jammer)
                medium.harm[jammer] += rest < bearable
    return JAMMED if from_jammers >= bearable or from_sus < bearable else COLLISION


@step
def _hears_company(medium: Medium, links: Links, jammer: int) -> bool:
    load = medium.load[medium.channels[jammer]]
    if jammer >= len(links.gains) or load >= PU_LOAD:
        return bool(load > JAMMER_LOAD)
    power = 0.0
    for other in range(medium.channels.size):
        power += _shares_channel(medium, jammer, other) * links.gains[jammer, other]
    return power > links.noise


@step
def judge_sinr(medium: Medium, links: Links) -> None:
    for jammer in range(medium.N, medium.channels.size):
        medium.harm[jammer] = 0
        settle_jammer(medium, jammer, _hears_company(medium, links, jammer))
    for su in range(medium.N):
        medium.sinr[su], event = 0.0, medium.events[su]
        settle(medium, su, _judge_link(medium, links, su) if event == CLEAR else event)


@dataclasses.dataclass(frozen=True, kw_only=True)
class SINR(SlotRule):
    """A transmission succeeds if its signal to interference and noise ratio beats a threshold.

    Each SU is a link: a sender and its receiver. Give `gains`, or else the positions that they
    follow from. Links that are far apart can share a channel. A primary user still destroys any
    transmission on its channel.

    Args:
        gains: `gains[i, j]` is the mean power at receiver i from sender j, with N rows and N + J
            columns, jammers last. If it also has a row for each jammer, a jammer hears only the
            transmissions whose mean power is above the noise. Otherwise it hears them all.
        senders: the position of each SU's sender and then of each jammer, in metres.
        receivers: the position of each SU's receiver.
        power: the transmit power in milliwatts: one value, or one for each sender.
        path_loss_db: `(a, b)`, for a loss of a + b log10(metres) decibels.
        noise: the noise power at a receiver, in the unit of `gains`, or in milliwatts.
        threshold_db: the SINR that a transmission must exceed, in decibels.
        fading: "none", "rayleigh" or "rician". Each path fades independently in each slot.
        rician_factor: under Rician fading, the direct path's power over the scattered power.
    """

    gains: ArrayLike | None = None
    senders: ArrayLike | None = None
    receivers: ArrayLike | None = None
    power: ArrayLike = 20.0
    path_loss_db: tuple[float, float] = (41.0, 22.7)
    noise: float = 1e-8
    threshold_db: float = 5.0
    fading: str | None = "none"
    rician_factor: float = 8.0

    constants = Links
    judge = judge_sinr

    def __post_init__(self) -> None:
        self._set(
            noise=checks.number("noise", self.noise, 0, geometry.MOST_POWER),
            threshold_db=checks.number("threshold_db", self.threshold_db, -200, 200),
            fading=checks.one_of("fading", str(self.fading).lower(), FADINGS),
            rician_factor=checks.number("rician_factor", self.rician_factor, 0, 1e12),
        )
        placed = [self.senders is not None, self.receivers is not None]
        if self.gains is None and all(placed):
            self._set(
                **geometry.checked(self.senders, self.receivers, self.power, self.path_loss_db)
            )
        elif self.gains is None or any(placed):
            raise InputError("SINR needs either gains, or the positions of senders and receivers.")
        elif np.any(self.power != SINR.power) or tuple(self.path_loss_db) != SINR.path_loss_db:
            raise InputError("gains are received powers already. Omit power and path_loss_db.")
        else:
            gains = matrix("gains", self.gains, 0, geometry.MOST_POWER)
            self._set(gains=gains, path_loss_db=SINR.path_loss_db)

    @classmethod
    def random_links(
        cls,
        N: int,
        J: int = 0,
        *,
        side: float = 70.0,
        lengths: tuple[float, float] = (20.0, 40.0),
        seed: int = 0,
        **parameters: Any,
    ) -> Self:
        """Links and jammers at random places in a square.

        Args:
            N, J: the numbers of links and of jammers.
            side: the square's side, in metres.
            lengths: the least and the greatest distance from a sender to its receiver.
            seed: one seed gives one layout.
            parameters: any other argument of `SINR`, such as `fading`.
        """
        senders, receivers = geometry.random_positions(N, J, side, lengths, seed)
        return cls(senders=senders, receivers=receivers, **parameters)

    def mean_gains(self) -> FloatArray:
        """The mean power at each receiver (rows) from each sender (columns)."""
        if self.gains is not None:
            return np.array(self.gains, dtype=np.float64)
        return geometry.mean_gains(self.senders, self.receivers, self.power, self.path_loss_db)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the links and jammers or, with no positions, the gains.

        Args:
            ax: the Matplotlib axes to draw on. The default is those of a new figure.
        """
        from crn_env.game.rules.drawing import draw_layout

        return draw_layout(self.senders, self.receivers, self.mean_gains(), ax)

    @property
    def has_sinr(self) -> bool:
        return self.noise > 0

    @property
    def is_random(self) -> bool:
        return self.fading != "none"

    @property
    def line_of_sight(self) -> float:
        return self.rician_factor if self.fading == "rician" else 0.0

    def sizes(self) -> tuple[int, int]:
        receivers, senders = self.mean_gains().shape
        return receivers, max(senders - receivers, 0)

    def check(self, N: int, J: int) -> None:
        rows, columns = self.mean_gains().shape
        if self.gains is None and (rows, columns) != (N, N + J):
            raise InputError(
                f"SINR places {rows} links and {columns - rows} jammers, but N={N} and J={J}. "
                "Omit N and J, or give other positions."
            )
        if columns != N + J or rows not in (N, N + J):
            raise InputError(
                f"gains is {rows} by {columns}, but with N={N} and J={J} it must be {N} by "
                f"{N + J}: a row for each SU's receiver and a column for each sender, jammers last."
            )

    def packed(self) -> Records:
        gains = self.mean_gains()
        links = Records(Links, (), receivers=gains.shape[0], senders=gains.shape[1])
        links.update(
            gains=gains,
            noise=self.noise,
            threshold=10 ** (self.threshold_db / 10),
            fades=self.is_random,
            line_of_sight=self.line_of_sight,
        )
        return links
