"""The physical rule: a transmission gets through if it is loud enough at its receiver."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from crn_env.compiler import Records
from crn_env.game.rules import geometry
from crn_env.game.rules.base import SlotRule
from crn_env.game.rules.links import Air, Links, hear_sinr, judge_sinr, trace_paths
from crn_env.game.rules.mobility import MAX_COORDINATES, Waypoints, make_mobility, normal_quantiles
from crn_env.game.seeds import Run, checked_seed
from crn_env.support import checks
from crn_env.support.arrays import FloatArray, matrix
from crn_env.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FADINGS = ("none", "rayleigh", "rician")
_DRAWN_SLOTS = 300
_MEAN_GAINS = ("gains", "senders", "receivers", "power", "path_loss_db")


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
        fading: "none", "rayleigh" or "rician". Each path fades by itself, alike on all channels.
        rician_factor: under Rician fading, the direct path's power over the scattered power.
        fading_correlation: from 0 to 1, that of a path's complex gain from one slot to the next.
        leakage_db: the share of a transmission that falls 1, 2, ... channels away, such as [-17].
        mobility: how the radios move from their positions: a `GaussMarkov`, a `Waypoints`, or just
            the array of positions for each slot that `Waypoints` takes.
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
    fading_correlation: float = 0.0
    leakage_db: ArrayLike = ()
    mobility: Any = None

    constants = Links
    judge = judge_sinr
    hear = hear_sinr

    def __post_init__(self) -> None:
        self._set(
            noise=checks.number("noise", self.noise, 0, geometry.MOST_POWER),
            threshold_db=checks.number("threshold_db", self.threshold_db, -200, 200),
            fading=checks.one_of("fading", str(self.fading).lower(), FADINGS),
            rician_factor=checks.number("rician_factor", self.rician_factor, 0, 1e12),
            fading_correlation=checks.number("fading_correlation", self.fading_correlation, 0, 1),
            leakage_db=_checked_leakage(self.leakage_db),
            mobility=make_mobility(self.mobility),
        )
        if self.fading_correlation and not self.is_random:
            raise InputError('fading_correlation needs fading. Set fading="rayleigh" or "rician".')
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
        if self.mobility and self.gains is not None:
            raise InputError("Radios can move only from positions. Give those, and not gains.")
        if self.mobility:
            self.mobility.check(self._nodes(), len(np.asarray(self.receivers)))
        if isinstance(self.mobility, Waypoints):
            start, count = np.asarray(self.mobility.positions)[0], len(np.asarray(self.senders))
            places = tuple(map(tuple, start.tolist()))
            self._set(senders=places[:count], receivers=places[count:] or self.receivers)

    @classmethod
    def random_links(
        cls,
        N: int,
        J: int = 0,
        *,
        side: float | tuple[float, float] = 70.0,
        lengths: tuple[float, float] = (20.0, 40.0),
        seed: int = 0,
        **parameters: Any,
    ) -> Self:
        """Links and jammers at random places in a square.

        Args:
            N, J: the numbers of links and of jammers.
            side: the square's side in metres, or a rectangle's width and depth.
            lengths: the least and the greatest distance from a sender to its receiver.
            seed: one seed gives one layout.
            parameters: any other argument of `SINR`, such as `fading`.
        """
        senders, receivers = geometry.random_positions(N, J, side, lengths, seed)
        return cls(senders=senders, receivers=receivers, **parameters)

    def mean_gains(self) -> FloatArray:
        """The mean power at each receiver (rows) from each sender (columns), at the start."""
        if self.gains is not None:
            return np.array(self.gains, dtype=np.float64)
        return geometry.mean_gains(self.senders, self.receivers, self.power, self.path_loss_db)

    def paths(self, slots: int, seed: int = 0, run: int = 0) -> FloatArray:
        """Where the radios are in a run, as (slots, senders and then receivers, 2 or 3).

        Args:
            slots: how many slots, from the first.
            seed, run: the run's seed and number, as in a `Result`.
        """
        if not (nodes := self._nodes()).size:
            raise InputError("This SINR has gains and no positions, so its radios have no paths.")
        self.check_slots(
            slots := checks.whole("slots", slots, 1, 8 * MAX_COORDINATES // nodes.size)
        )
        key = Run(checked_seed(seed), checks.whole("run", run, 0, 2**62)).named_key("motion_key")
        places = np.empty((slots, *nodes.shape))
        trace_paths(self.packed().words, self.fresh_state().words, key, places)
        return places

    def plot(
        self, ax: "Axes | None" = None, *, slots: int | None = None, seed: int = 0, run: int = 0
    ) -> "Axes":
        """Draw the links and jammers, with their paths if they move, or else the gains.

        Args:
            ax: the Matplotlib axes to draw on. The default is those of a new figure.
            slots: how far to draw the paths. The default is 300 slots, or all the waypoints.
            seed, run: whose paths, as for `paths`.
        """
        from crn_env.game.rules.drawing import draw_layout

        if isinstance(route := self.mobility, Waypoints) and slots is None:
            slots = min(route.length, MAX_COORDINATES // self._nodes().size)
        slots = _DRAWN_SLOTS if slots is None else slots
        paths = self.paths(slots if self.mobility else 1, seed, run) if self.gains is None else None
        return draw_layout(paths, self.mean_gains(), ax)

    @property
    def has_sinr(self) -> bool:
        return self.noise > 0

    @property
    def has_levels(self) -> bool:
        return self.noise > 0

    @property
    def has_thresholds(self) -> bool:
        return True

    @property
    def is_random(self) -> bool:
        return self.fading != "none"

    @property
    def line_of_sight(self) -> float:
        return self.rician_factor if self.fading == "rician" else 0.0

    def leakage(self) -> list[float]:
        """The share of a transmission that falls 0, 1, 2, ... channels away."""
        return [1, *(10 ** (each / 10) for each in np.ravel(self.leakage_db).tolist())]

    def is_plain_apart_from(self, *parameters: str) -> bool:
        """Whether a slot's chances follow from the mean gains alone, or from these as well."""
        allowed = (*_MEAN_GAINS, "noise", "threshold_db", "fading", "rician_factor", *parameters)
        others = [each for each in dataclasses.fields(SINR) if each.name not in allowed]
        return self.judges_like(SINR) and all(getattr(self, f.name) == f.default for f in others)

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

    def check_slots(self, slots: int) -> None:
        route = self.mobility
        if isinstance(route, Waypoints) and not route.loop and slots > route.length:
            raise InputError(
                f"The paths end after {route.length:,} slots, but {slots:,} are asked for. Lower "
                "max_cycles, or give crn_env.Waypoints a larger `every`, or loop=True."
            )

    def packed(self) -> Records:
        gains, nodes = self.mean_gains(), self._nodes()
        motion = self.mobility.fields(len(nodes), len(gains)) if self.mobility else {}
        leakage = self.leakage()
        normals = normal_quantiles() if self.fading_correlation or motion else np.zeros(0)
        sizes = {"nodes": len(nodes), "reach": len(leakage), "normals": len(normals)}
        route = np.shape(motion["route"]) if "route" in motion else (0, 0, 0)
        sizes |= dict(zip(("waypoints", "routed", "axes"), route, strict=True))
        links = Records(Links, (), receivers=gains.shape[0], senders=gains.shape[1], **sizes)
        links.update(
            gains=gains,
            at_a_metre=np.array(self.power) * 10 ** (-self.path_loss_db[0] / 10),
            loss_exponent=-self.path_loss_db[1] / 20,
            noise=self.noise,
            threshold=10 ** (self.threshold_db / 10),
            leakage=leakage,
            fades=self.is_random,
            line_of_sight=self.line_of_sight,
            direct_amplitude=self.line_of_sight**0.5,
            correlation=self.fading_correlation,
            moves=bool(motion),
            normals=normals,
            **motion,
        )
        return links

    def fresh_state(self) -> Records:
        nodes = self._nodes()
        # `gains` may have rows for jammers, whose paths do not fade. A few spare ones do no harm.
        paths = self.mean_gains().size if self.fading_correlation else 0
        air = Records(Air, (), nodes=nodes.shape[0], axes=nodes.shape[1], paths=paths)
        air["places"] = nodes
        return air

    def _nodes(self) -> FloatArray:
        placed: Any = [self.senders, self.receivers]
        return np.vstack(placed) if self.gains is None else np.zeros((0, 0))


def _checked_leakage(given: Any) -> tuple[float, ...]:
    if given is None or (isinstance(given, list | tuple) and not given):
        return ()
    try:
        [leakage] = matrix("leakage_db", [[given]] if np.isscalar(given) else [given], -300, 0)
    except InputError:
        raise InputError(
            "leakage_db must list decibels from -300 to 0, for 1, 2, ... channels away, such as "
            "[-17, -40]."
        ) from None
    return leakage
