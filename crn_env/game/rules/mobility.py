"""How the radios move under SINR: by the Gauss-Markov model, or along the user's own paths.

The *nodes* are the senders, jammers last, and then the receivers.
"""

import dataclasses
import functools
from collections.abc import Mapping
from math import cos, pi, sin, sqrt
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from crn_env.compiler import Record, keyed_bits, keyed_uniform, step
from crn_env.game.rules.geometry import FARTHEST
from crn_env.support import checks
from crn_env.support.arrays import FloatArray, IntArray, matrix
from crn_env.support.configured import Configured
from crn_env.support.errors import InputError, quoted

MAX_COORDINATES = 2**21
RECEIVERS = ("follow", "free", "still")
_NORMAL_BITS = np.uint64(12)


@dataclasses.dataclass(frozen=True, kw_only=True)
class GaussMarkov(Configured):
    """Each radio's speed and heading wander round their means, and it bounces off the area's edges.

    In each slot, v becomes `memory` v + (1 - `memory`) mean + sqrt(1 - `memory`²) noise, and so
    does the heading. Each radio's mean heading is drawn for each run. Heights do not change.

    Args:
        speed: the mean speed, in metres a slot.
        memory: from 0 to 1, the correlation of speeds and of headings from one slot to the next.
        speed_spread: the speed's standard deviation, as a share of `speed`.
        heading_spread: the heading's standard deviation, in radians.
        area: the width and depth in metres of the rectangle, which has a corner at (0, 0).
        receivers: "follow" keeps each receiver at the same offset from its sender, "free" lets it
            wander by itself, and "still" leaves it where it is.
        jammers: whether the jammers move.
    """

    speed: float = 1.0
    memory: float = 0.8
    speed_spread: float = 0.2
    heading_spread: float = 0.5
    area: tuple[float, float] = (500.0, 250.0)
    receivers: str = "follow"
    jammers: bool = True

    def __post_init__(self) -> None:
        [area] = matrix("area", [self.area], 1, FARTHEST)
        if len(area) != 2:
            raise InputError("area must be (width, depth) in metres, such as (500, 250).")
        self._set(
            speed=checks.number("speed, in metres a slot,", self.speed, 0, min(area) / 5),
            memory=checks.number("memory", self.memory, 0, 1),
            speed_spread=checks.number("speed_spread", self.speed_spread, 0, 1),
            heading_spread=checks.number("heading_spread", self.heading_spread, 0, 2 * pi),
            area=area,
            receivers=checks.one_of("receivers", self.receivers, RECEIVERS),
            jammers=checks.flag("jammers", self.jammers),
        )

    @property
    def name(self) -> str:
        return "gauss-markov"

    def check(self, nodes: FloatArray, N: int) -> None:
        """Raise `InputError` unless it can move these nodes, of which N are receivers."""
        inside = ((nodes[:, :2] >= 0) & (nodes[:, :2] <= self.area)).all(axis=1)
        for node in np.flatnonzero(~inside & (self.leaders(len(nodes), N) == range(len(nodes)))):
            raise InputError(
                f"A radio starts at {tuple(nodes[node, :2].tolist())}, outside the area from "
                f"(0, 0) to {self.area}. Move it, or give GaussMarkov a larger area."
            )

    def leaders(self, nodes: int, N: int) -> IntArray:
        """For each node, the one whose steps it takes: itself, its sender, or -1 for none."""
        senders, leaders = nodes - N, np.arange(nodes)
        leaders[N:senders] = leaders[N:senders] if self.jammers else -1
        if self.receivers != "free":
            leaders[senders:] = np.arange(N) if self.receivers == "follow" else -1
        return leaders

    def fields(self, nodes: int, N: int) -> dict[str, Any]:
        """Those of `Motion`."""
        own = ("speed", "memory", "speed_spread", "heading_spread", "area")
        return {name: getattr(self, name) for name in own} | {"leader": self.leaders(nodes, N)}


@dataclasses.dataclass(frozen=True, eq=False)
class Waypoints(Configured):
    """The radios fly along paths of your own, which are the same in every run.

    Args:
        positions: an array of shape (waypoints, radios, 2 or 3), in metres. The radios are the
            senders, jammers last, and then the receivers, unless those stand still. The first
            waypoint replaces the positions that `SINR` was given.
        every: the slots from one waypoint to the next. In between, radios fly in a straight line.
        loop: after the last waypoint, fly back to the first and start again.
    """

    positions: ArrayLike
    every: int = 1
    loop: bool = False

    def __post_init__(self) -> None:
        try:
            array = np.asarray(self.positions)
        except ValueError:
            array = np.empty(0)
        if array.ndim != 3 or array.dtype.kind not in "iuf" or not array.size:
            raise InputError(
                "A path's positions must be real numbers in an array of shape (waypoints, radios, "
                f"2 or 3), not {quoted(self.positions)}."
            )
        if array.size > MAX_COORDINATES:
            raise InputError(
                f"The paths hold {array.size:,} numbers, and the limit is {MAX_COORDINATES:,}. "
                "Thin them out, as in crn_env.Waypoints(positions[::10], every=10)."
            )
        for waypoint, radio, _ in np.argwhere(~(np.abs(array) <= FARTHEST))[:1]:
            raise InputError(
                f"Radio {radio} is at {array[waypoint, radio].tolist()} at waypoint {waypoint}, "
                f"but a position must be finite, and within {FARTHEST:g} metres."
            )
        array = array.astype(np.float64)
        array.flags.writeable = False
        self._set(
            positions=array,
            every=checks.whole("every", self.every, 1, checks.MAX_SLOTS),
            loop=checks.flag("loop", self.loop),
        )

    @property
    def name(self) -> str:
        return "waypoints"

    @property
    def length(self) -> int:
        """The slots from the first waypoint to the last, both included."""
        return (len(np.asarray(self.positions)) - 1) * self.every + 1

    def check(self, nodes: FloatArray, N: int) -> None:
        _, radios, axes = np.shape(self.positions)
        if radios not in (len(nodes) - N, len(nodes)) or axes != nodes.shape[1]:
            raise InputError(
                f"The paths have the shape {np.shape(self.positions)}, but need (waypoints, "
                f"{len(nodes) - N}, {nodes.shape[1]}) for the senders alone, or (waypoints, "
                f"{len(nodes)}, {nodes.shape[1]}) with the receivers after them."
            )

    def fields(self, nodes: int, N: int) -> dict[str, Any]:
        return {"route": self.positions, "every": self.every}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waypoints) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return np.shape(self.positions), np.asarray(self.positions).tobytes(), self.every, self.loop


Mobility = GaussMarkov | Waypoints
_MODELS: dict[str, type[Mobility]] = {"gauss-markov": GaussMarkov, "waypoints": Waypoints}


def make_mobility(given: Any) -> Mobility | None:
    """From a model, its name, `{"name": ..., parameter: ...}`, or an array of positions."""
    if isinstance(given, str | Mapping):
        parameters = {"name": given} if isinstance(given, str) else dict(given)
        name = parameters.pop("name", "waypoints" if "positions" in parameters else "gauss-markov")
        given = _MODELS[checks.one_of("mobility", name, _MODELS)].made("The mobility", parameters)
    if isinstance(given, GaussMarkov):
        return given if given.speed else None
    return given if given is None or isinstance(given, Waypoints) else Waypoints(given)


class Motion(Record):
    """The constants of either model. With no waypoints in `route`, it is Gauss-Markov."""

    moves: bool
    normals: Annotated[FloatArray, "normals"]
    route: Annotated[FloatArray, "waypoints", "routed", "axes"]
    every: int
    leader: Annotated[IntArray, "nodes"]
    speed: float
    memory: float
    speed_spread: float
    heading_spread: float
    area: Annotated[FloatArray, 2]


class Places(Record):
    """Where the nodes of one episode are, and how each is moving."""

    places: Annotated[FloatArray, "nodes", "axes"]
    steps: Annotated[FloatArray, "nodes", 2]  # the last
    course: Annotated[FloatArray, "nodes"]  # the mean heading
    wander: Annotated[FloatArray, "nodes", 2]  # of the speed and heading, in standard deviations


@functools.cache
def normal_quantiles() -> FloatArray:
    """A table to draw normal numbers from, which is many times quicker than any formula."""
    count = 2 ** int(_NORMAL_BITS)
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    return np.asarray(quantiles / sqrt((quantiles * quantiles).mean()))


@step
def two_normals(normals: FloatArray, key: int, position: int) -> tuple[float, float]:
    bits, mask = keyed_bits(key, position), np.uint64(normals.size - 1)
    return normals[bits & mask], normals[bits >> _NORMAL_BITS & mask]


@step
def move(motion: Motion, now: Places, key: int, slot: int) -> None:
    """Bring the nodes to where they are in this slot, which follows the last."""
    if len(motion.route):
        _follow_route(motion, now, slot)
        return
    nodes, kept = len(now.places), motion.memory if slot else 0.0
    fresh = sqrt(1 - kept * kept)
    for node in range(nodes):
        leader, wander = motion.leader[node], now.wander[node]
        if leader == node:
            faster, further = two_normals(motion.normals, key, (slot + 1) * nodes + node)
            wander[0] = kept * wander[0] + fresh * faster
            wander[1] = kept * wander[1] + fresh * further
            if slot:
                _take_step(motion, now, node)
            else:
                now.course[node] = 2 * pi * keyed_uniform(key, node)
        if leader >= 0:
            now.places[node, 0] += now.steps[leader, 0]
            now.places[node, 1] += now.steps[leader, 1]


@step
def _take_step(motion: Motion, now: Places, node: int) -> None:
    wander, steps = now.wander[node], now.steps[node]
    speed = motion.speed * (1 + motion.speed_spread * wander[0])
    heading = np.float32(now.course[node] + motion.heading_spread * wander[1])  # for speed
    steps[0], steps[1] = speed * cos(heading), speed * sin(heading)
    for axis in range(2):
        start, edge = now.places[node, axis], motion.area[axis]
        end = start + steps[axis]
        if end < 0 or end > edge:  # it bounces, as light off a mirror
            steps[axis] = (-end if end < 0 else 2 * edge - end) - start
            now.course[node], wander[1] = (pi if axis == 0 else 0.0) - now.course[node], -wander[1]


@step
def _follow_route(motion: Motion, now: Places, slot: int) -> None:
    waypoints, radios, axes = motion.route.shape
    passed, share = slot // motion.every, slot % motion.every / motion.every
    last, coming = motion.route[passed % waypoints], motion.route[(passed + 1) % waypoints]
    for radio in range(radios):
        for axis in range(axes):
            way = coming[radio, axis] - last[radio, axis]
            now.places[radio, axis] = last[radio, axis] + share * way
