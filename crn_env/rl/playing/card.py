"""A model's card: what it was trained for, as the JSON member of its file."""

import dataclasses
import functools
import json
from typing import Any

from crn_env.game.scenario import SIDES, Scenario, Side, make_scenario
from crn_env.networks.origin import Origin, has_fixed_ranking
from crn_env.support import checks
from crn_env.support.errors import InputError, quoted
from crn_env.support.parsing import parse_json
from crn_env.support.version import __version__

FORMAT_VERSION = 2
_IMPLIED_IN_VERSION_1 = {"silence": False, "feedback": "sensing"}
OBSERVED = ("K", "N", "J", "features", "silence", "feedback")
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
        return make_scenario(**{name: self.scenario[name] for name in names})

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
