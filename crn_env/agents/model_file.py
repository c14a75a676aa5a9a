"""A saved model: stable-baselines3's zip, with a card and weights that need no pickle to read."""

import dataclasses
import functools
import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from crn_env.agents.network import Network
from crn_env.agents.origin import Origin, has_fixed_ranking
from crn_env.engine.observations import layout_of
from crn_env.game.arguments import checked_features
from crn_env.game.modes import checked_modes
from crn_env.game.scenario import SIDES, Scenario, Side, make_scenario
from crn_env.support import checks
from crn_env.support.archives import BAD_ZIP, allowed_bytes, check_archive, read_arrays, read_member
from crn_env.support.errors import InputError, quoted
from crn_env.support.files import PathLike
from crn_env.support.parsing import MAX_CHARACTERS, parse_json
from crn_env.support.version import __version__

FORMAT_VERSION = 3  # which adds modes, and the features levels and sinr
_IMPLIED_IN_VERSION_1 = {"silence": False, "feedback": "sensing"}
_IMPLIED_BEFORE_VERSION_3: dict[str, Any] = {"modes": [], "jammer_modes": []}
OBSERVED = ("K", "N", "J", "features", "silence", "feedback", "modes", "jammer_modes")
"""The scenario arguments that fix the layout and the meaning of an observation."""


@dataclasses.dataclass(frozen=True)
class Card:
    """What a model was trained for, and on.

    Attributes:
        radios: how many shared the network.
        scenario: the arguments of its latest training episodes.
        exploration: for a network of action values, its chance of a random action.
        warm_start, teammates: the slots before each training episode, and who played them.
        training: what `crn train` needs to resume, and the learning curve.
        resumed_with_ranking: it was trained on unshuffled channels before it was resumed.
    """

    side: Side
    radios: int
    scenario: dict[str, Any]
    against: dict[str, Any]
    algorithm: str
    activation: str
    exploration: float | None
    steps: int
    warm_start: int = 0
    teammates: dict[str, Any] | None = None
    training: dict[str, Any] | None = None
    resumed_with_ranking: bool = False

    @property
    def knows_ranking(self) -> bool:
        """Once trained on unshuffled channels, a network holds their ranking in its weights."""
        return self.resumed_with_ranking or has_fixed_ranking(self.scenario)

    @functools.cached_property
    def observed_scenario(self) -> Scenario:
        """The part of the scenario that shaped its observations. It opens no occupancy file."""
        names = (*OBSERVED, "max_cycles", "distinguishable", "shuffle", "presence")
        described = _IMPLIED_BEFORE_VERSION_3 | self.scenario
        arguments = {name: described[name] for name in names}
        # These two may need a slot rule, which is no part of this scenario.
        features, modes = arguments.pop("features"), arguments.pop("modes")
        return dataclasses.replace(
            make_scenario(**arguments),
            features=checked_features(features),
            modes=checked_modes(modes),
        )

    @functools.cached_property
    def origin(self) -> Origin:
        return Origin.of(self.observed_scenario, self.side, self.radios, self.knows_ranking)

    def to_json(self) -> str:
        header = {
            "format": "crn-model",
            "format_version": FORMAT_VERSION,
            "crn_env_version": __version__,
        }
        return json.dumps(header | dataclasses.asdict(self), default=repr)


def parse_card(text: str, what: str) -> Card:
    """A checked card. One that lacks a field raises `KeyError` or `TypeError`."""
    document = parse_json(text, what)
    checks.format_version(what, document["format_version"], FORMAT_VERSION)
    if document["format_version"] == 1:
        document["scenario"] = _IMPLIED_IN_VERSION_1 | document["scenario"]
    names = {field.name for field in dataclasses.fields(Card)}
    card = Card(**{name: document[name] for name in names & {*document}})
    try:
        return _checked(card)
    except InputError as error:
        raise InputError(f"{what} is damaged: {error}") from error


def _checked(card: Card) -> Card:
    checks.one_of("side", card.side, SIDES)
    checks.flag("resumed_with_ranking", card.resumed_with_ranking)
    radios = checks.whole("radios", card.radios, 1, checks.MAX_CHANNELS)
    if radios > len(card.observed_scenario.radios(card.side)):
        raise InputError("It has more radios than its scenario.")
    for policy in (card.against, {"name": ""} if card.teammates is None else card.teammates):
        _check_type("A policy's name", policy["name"], str)
    if card.training is not None:
        _check_type("algorithm", card.training["algorithm"], str)
        _check_type("asked", card.training["asked"], dict)
        _check_type("hyperparameters", card.training["asked"].get("hyperparameters", {}), dict)
        _check_type("curve", card.training["curve"], list)
        for steps, rate in card.training["curve"]:
            checks.number("A step of the curve", steps)
            checks.number("A rate of the curve", rate)
    rate = card.exploration
    return dataclasses.replace(
        card,
        radios=radios,
        steps=checks.whole("steps", card.steps, 0, 2**63),
        warm_start=checks.whole("warm_start", card.warm_start, 0, checks.MAX_SLOTS),
        exploration=None if rate is None else checks.number("exploration", rate, 0, 1),
    )


def _check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {quoted(value)}.")


_CARD, _WEIGHTS = "crn_env.json", "crn_env.npz"
_CHECKPOINT = ("policy", "policy.optimizer")


@dataclasses.dataclass(frozen=True)
class ModelFile:
    card: Card
    network: Network
    digest: str


def add_to_archive(path: PathLike, card: Card, network: Network) -> None:
    weights = io.BytesIO()
    np.savez(weights, **network.arrays())  # type: ignore[arg-type]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(_CARD, card.to_json())
        archive.writestr(_WEIGHTS, weights.getvalue())


def read_model(path: PathLike) -> ModelFile:
    with _opened(path) as (archive, limit):
        if _CARD not in archive.namelist():
            raise InputError(
                f"{path} does not say what side, scenario and features it was trained for. "
                "Save it with crn_env.rl.save_model, or load it yourself and give it to "
                "crn_env.ObservationPolicy."
            )
        with archive.open(_CARD) as member:
            text = member.read(MAX_CHARACTERS + 1)
        card = parse_card(text.decode("utf-8-sig", errors="replace"), f"The card of {path}")
        arrays = read_arrays(read_member(archive, _WEIGHTS), str(path), limit)
        layout = layout_of(card.observed_scenario, card.side)
        network = Network.from_arrays(layout, card.activation, arrays)
        if not network.is_sound():
            raise ValueError("its weights are not finite, or do not fit its scenario")
    weights = b"".join(matrix.tobytes() for matrix in network.arrays().values())
    return ModelFile(card, network, hashlib.sha256(text + weights).hexdigest())


def read_checkpoint(path: PathLike) -> dict[str, bytes]:
    """Torch's files of the network and its optimizer, by stable-baselines3's names for them."""
    with _opened(path) as (archive, limit):
        files = {name: read_member(archive, f"{name}.pth") for name in _CHECKPOINT}
        for content in files.values():
            with zipfile.ZipFile(io.BytesIO(content)) as tensors:
                check_archive(tensors, str(path), limit)
    return files


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[zipfile.ZipFile, int]]:
    """The checked archive, and the bytes to which it and any archive inside it may expand."""
    if not Path(path).is_file():
        raise InputError(f"There is no model {path}. Check the path, or make one with crn train.")
    limit = allowed_bytes(Path(path).stat().st_size)
    try:
        with zipfile.ZipFile(path) as archive:
            check_archive(archive, str(path), limit)
            yield archive, limit
    except InputError:
        raise
    except (*BAD_ZIP, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or is no model ({error}). Copy or train it again."
        ) from error
