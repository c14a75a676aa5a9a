"""Other names of our modules, which users' pickles and Gymnasium's stored specs may hold.

A pickle names a class by its module, so a table that is keyed by `Outcome` needs that name to
import. An environment in mid-episode holds compiled state, and is left out on purpose.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "model.outcomes": "game.outcomes",
    "model.presence": "game.presence",
    "model.rewards": "game.rewards",
    "model.rules.collision": "game.rules.collision",
    "model.rules.sinr": "game.rules.sinr",
    "model.scenario": "game.scenario",
    "networks.origin": "agents.origin",
    "networks.policy": "agents.observation_policy",
    "rl.environments.gym": "envs.gym",
    "rl.environments.team": "envs.team",
    "rl.playing.card": "agents.model_file",
    "rl.playing.model_file": "agents.model_file",
    "rl.playing.network": "agents.network",
    "rl.playing.trained": "agents.trained",
}


class _Finder:
    """Makes each of those names, and the packages above it, when it is first imported."""

    def find_spec(self, name: str, *_context: object) -> ModuleSpec | None:
        is_known = any(f"crn_env.{other}.".startswith(f"{name}.") for other in _HOMES)
        return ModuleSpec(name, self, is_package=True) if is_known else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        module.__file__ = __file__  # each module of ours is checked against its source
        if home := _HOMES.get(module.__name__.removeprefix("crn_env.")):
            names = vars(importlib.import_module(f"crn_env.{home}"))
            vars(module).update({n: v for n, v in names.items() if not n.startswith("__")})


def register() -> None:
    sys.meta_path.append(_Finder())
