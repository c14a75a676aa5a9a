"""The environment, in PettingZoo's parallel form."""

import copy
import dataclasses
import itertools
import warnings
from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from crn_env.engine.episodes import Episodes
from crn_env.engine.observations import Observations, Observer, layout_of
from crn_env.envs.waterfall import Waterfall
from crn_env.game.actions import INTEGER_TYPES, ActionSpace
from crn_env.game.outcomes import START
from crn_env.game.scenario import (
    RENDER_MODES,
    SCENARIO_ARGUMENTS,
    SIDES,
    Scenario,
    ScenarioOptions,
    make_scenario,
)
from crn_env.game.seeds import Run, checked_seed
from crn_env.support import checks
from crn_env.support.errors import EpisodeError, InputError

Infos = dict[str, dict[str, float]]
Step = tuple[dict[str, Observations], dict[str, float], dict[str, bool], dict[str, bool], Infos]


class parallel_env(ParallelEnv):
    """N secondary users (SUs) and J jammers share K channels with primary users (PUs).

    In each slot every agent picks a channel and senses it. On a busy one nobody transmits, so no
    collision shows there. On an idle one everyone who picked it transmits, and an SU succeeds if
    it is alone. The agents are `su_0` ... and `jammer_0` ...

    **Actions** are `Discrete(K)`, the channel. With `modes`, an action is mode * K + channel.
    With `silence`, one last action is to stay silent.

    **Observations** are a float32 `Box` in [0, 1] that holds only what the radio could know: its
    last action one-hot, its outcome one-hot (start, busy, clear, collision, jammed), and then the
    `features`. Under "full" feedback, one last entry is 1 if an SU did not transmit.

    **Infos** hold the SUs' `successes` and `regret` so far, whether the agent was `present` in the
    slot and, on a live radio, `lost_slots`. They are for logging: no radio could know them.

    **An episode ends** by truncation after `max_cycles` slots. No agent terminates.

    An argument that is left at None takes the problem's value, or else the default named here.

    Args:
        K: the number of channels, up to 4096. The default is 16, or as many as `p` has.
        N: the number of SUs, 8 by default. It can exceed K only with `silence`.
        J: the number of jammers, from 0 to K, and 4 by default.
        p: the chance that a PU holds each channel in a slot. The default is the paper's.
        max_cycles: the slots in an episode, 30000 by default.
        distinguishable: whether SUs can tell `jammed` from `collision`. They can by default.
        coordinated: whether the optimum that regret is measured from assumes jammers that never
            share a channel. It does by default.
        reward: "regret" (the default) pays an SU its success less its share of the optimum, and a
            jammer its share of the slot's regret. "local" pays an SU 1 for a success, and a jammer
            1 for each success that it alone prevented. It can also be a `Reward`, or a function
            from a `Slot` to a number for each SU.
        occupancy: where the PUs come from: "bernoulli" (the default), another name, a file, or a
            backend such as `Markov`.
        shuffle: put the channels in a new order at each reset, so that no learner can memorize it.
        false_alarm: the chance that a radio senses an idle channel as busy, 0 by default.
        miss: the chance that a radio senses a busy channel as idle, 0 by default.
        presence: `(su, join)` or `(su, join, leave)` for each SU that plays only some slots.
        features: additions to the observation, such as "id", "statistics", "history", "clock",
            "spectrum", "levels" and "sinr".
        render_mode: "ansi", "rgb_array" or "human".
        silence: allow one last action, which is to stay silent.
        feedback: what an SU learns of its slot. "sensing" (the default) tells a busy channel from
            a collision, "ack" tells only whether it succeeded, and "full" shows collisions on busy
            channels too.
        quality: N rows of K chances that a transmission which nothing else stops gets through.
        propagation: "collision" (the default), or an `SINR`.
        problem: the name of a standard problem, which sets the other arguments' defaults: "paper",
            "bandits", "heterogeneous", "gilbert-elliott", "switching", "aloha", "waterfall",
            "sinr", "power", "reactive" or "uav".
        modes: the ways in which an SU can transmit, as a list of `Mode` or just of powers. The
            default is one, at full power.
        jammer_modes: the same for a jammer, for which only the power counts.
        reaction: a `Reaction`, for jammers that listen and then strike within the slot.
        level_db: how far above the noise a primary user is in `levels`, and so is any sender whose
            gain the rule does not give. The default is 20 dB.
        detector_samples: how many samples an energy detector averages for each of the `levels`.
            With 0, the default, they are exact.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012 - PettingZoo declares it so
        "name": "crn_v0",
        "render_modes": list(RENDER_MODES),
        "render_fps": 10,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        K: int | None = None,
        N: int | None = None,
        J: int | None = None,
        **scenario: Unpack[ScenarioOptions],
    ) -> None:
        self._scenario = make_scenario(K, N, J, **scenario)
        self.render_mode = self.scenario.render_mode
        self.possible_agents = self.scenario.agents("su") + self.scenario.agents("jammer")
        self.agents: list[str] = []
        layouts = {a: layout_of(self.scenario, s) for s in SIDES for a in self.scenario.agents(s)}
        self.observation_spaces = {agent: unit_box(each.size) for agent, each in layouts.items()}
        self.action_spaces: dict[str, spaces.Discrete[np.int64]] = {
            agent: spaces.Discrete(each.actions) for agent, each in layouts.items()
        }
        self.state_space = unit_box(4 * self.scenario.K + 1)
        self._episode: Episodes | None = None
        self._has_played = self._was_pickled = False
        self._actions = frozenset(range(min(each.actions for each in layouts.values())))  # anyone's
        self._nobody = dict.fromkeys(self.possible_agents, False)

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @scenario.setter
    def scenario(self, new: Scenario) -> None:
        old = self._scenario
        shapes = {(s.N, s.J, s.features, layout_of(s), layout_of(s, "jammer")) for s in (old, new)}
        if len(shapes) > 1:
            raise InputError(
                "An environment's agents and spaces cannot change. Make a new environment instead."
            )
        self._scenario = new
        if self._episode and self.agents:  # its length changes at once, and the rest on reset
            self._episode.scenario = dataclasses.replace(
                self._episode.scenario, max_cycles=new.max_cycles
            )
            for observer, _ in self._observers:
                observer.set_max_cycles(new.max_cycles)

    @property
    def max_cycles(self) -> int:
        return self.scenario.max_cycles

    @max_cycles.setter
    def max_cycles(self, slots: int) -> None:
        self.scenario = self.scenario.changed(max_cycles=slots)

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        """Start an episode, and return each agent's observation and info.

        A pickled copy that is reset before it has played draws a seed of its own: SuperSuit makes
        its parallel environments so, and they must not all face the same PUs.

        Args:
            seed: start run 0 of this seed. With None, start the next run of the last seed.
            options: is not used. It cannot change the scenario.
        """
        for name in SCENARIO_ARGUMENTS:
            if options and name in options:
                raise InputError(
                    f"reset() cannot change {name}. Make an environment with that {name}. For a "
                    "new p at each reset, use shuffle=True, or crn_env.Bernoulli's p_range."
                )
        if seed is None and self._episode and (self._has_played or not self._was_pickled):
            run = self._episode.runs[0].following()
        else:
            run = Run(checked_seed(seed))
        self.close()
        self._has_played = self._was_pickled = False
        scenario = self.scenario
        self._episode = episode = Episodes(scenario, [run])
        self._observers = _observers_of(scenario)
        self._waterfall = Waterfall(scenario.K, shows_levels="levels" in scenario.features)
        self.agents = list(self.possible_agents)
        return self._observations(episode), self._infos(episode, 0.0, 0.0)

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Play one slot, and return observations, rewards, terminations, truncations and infos.

        Args:
            actions: each agent's action, by its name. If they are refused, nothing has changed.
        """
        episode, agents = self._episode, self.possible_agents
        if episode is None or not self.agents:
            raise EpisodeError("No episode is running. Call reset() before step().")
        episode.actions[0] = self._checked(actions)
        episode.step()
        self._has_played = True
        [scores] = episode.scores().tolist()
        over = episode.slot >= self._scenario.max_cycles
        if over:
            self.close()
        if self.render_mode:
            self._waterfall.add(episode)
            if self.render_mode == "human":
                self._waterfall.print_new_rows()
        return (
            self._observations(episode),
            dict(zip(agents, scores, strict=False)),
            self._nobody.copy(),
            dict.fromkeys(agents, True) if over else self._nobody.copy(),
            self._infos(episode, successes=scores[-2], regret=scores[-1]),
        )

    def state(self) -> Observations:
        """The truth, for centralized critics.

        For each channel: whether it was busy, the share of the SUs on it, the share of the
        jammers on it, and `p`, as four blocks of K. Last comes the share of the episode left.
        """
        episode, scenario = self.episode("state()"), self.scenario
        sus, jammers = episode.radios_on_channels()
        left = max(1 - episode.slot / scenario.max_cycles, 0)
        shares = sus[0] / scenario.N, jammers[0] / max(scenario.J, 1)
        return np.concatenate([episode.busy[0], *shares, episode.p[0], [left]], dtype=np.float32)

    def render(self, _mode: str | None = None) -> Any:
        """The latest slots as a waterfall: text for "ansi", and a picture for "rgb_array".

        RLlib passes the mode as an argument, which is ignored.
        """
        if self.render_mode is None:
            warnings.warn("render() needs a render_mode, such as 'ansi'.", stacklevel=2)
            return None
        self.episode("render()")
        if self.render_mode == "human":
            self._waterfall.print_new_rows()
            return None
        return self._waterfall.text() if self.render_mode == "ansi" else self._waterfall.image()

    def close(self) -> None:
        """End the episode, and release its radio or file."""
        self.agents = []
        if self._episode:
            self._episode.close()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _was_pickled=True)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = twin = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def episode(self, caller: str) -> Episodes:
        if self._episode is None:
            raise EpisodeError(f"No episode has started. Call reset() before {caller}.")
        return self._episode

    def space_of(self, agent: str) -> ActionSpace:
        return self._scenario.space_of("su" if agent.startswith("su") else "jammer")

    def _checked(self, actions: Mapping[str, Any]) -> list[int]:
        agents = self.possible_agents
        try:
            chosen = [actions[agent] for agent in agents]
        except (KeyError, IndexError, TypeError):
            chosen = []
        if len(chosen) != len(agents) or len(actions) != len(agents):
            if not isinstance(actions, Mapping):
                raise InputError("step() takes a dict from each agent's name to its channel.")
            checks.known_keys("agent", actions, agents)
            missing = ", ".join(agent for agent in agents if agent not in actions)
            raise InputError(f"No action for {missing}. Every agent picks a channel in every slot.")
        if INTEGER_TYPES.issuperset(map(type, chosen)) and self._actions.issuperset(chosen):
            return chosen
        return [self.space_of(a).checked(f"The action of {a}", actions[a]) for a in agents]

    def _observations(self, episode: Episodes) -> dict[str, Observations]:
        if len(self._observers) > 1:
            sides = (observer.look_at(episode, radios)[0] for observer, radios in self._observers)
            return dict(zip(self.possible_agents, itertools.chain(*sides), strict=True))
        # As `Observer.look_at`, without its slicing, which would slow each step by a twentieth.
        [(observer, radios)] = self._observers
        readings = episode.readings(observer.inputs, radios) if observer.inputs else {}
        rows = observer.observe(episode.slot, episode.actions, episode.outcomes, readings)[0]
        return dict(zip(self.possible_agents, rows, strict=False))

    def _infos(self, episode: Episodes, successes: float, regret: float) -> Infos:
        info = {"successes": successes, "regret": regret, "present": 1.0}
        if episode.scenario.occupancy.live:
            info["lost_slots"] = float(episode.lost_slots[0])
        infos = {agent: info.copy() for agent in self.possible_agents}
        if episode.scenario.presence and episode.slot:
            for agent, outcome in zip(self.possible_agents, episode.outcomes[0], strict=True):
                infos[agent]["present"] = float(outcome != START)
        return infos


def _observers_of(scenario: Scenario) -> list[tuple[Observer, range]]:
    """Each with its radios. One serves both sides if they have equally many actions."""
    N, J = scenario.N, scenario.J
    if not J or scenario.space_of("su") == scenario.space_of("jammer"):
        return [(Observer(scenario, "su", 1, [*range(N), *range(J)]), range(N + J))]
    radios = {side: scenario.radios(side) for side in SIDES}
    return [(Observer(scenario, side, 1, range(len(own))), own) for side, own in radios.items()]


def unit_box(size: int) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (size,), np.float32)


def forwarded(owner: str, name: str) -> Any:
    """An attribute that an inner environment holds, so that setting it leaves no stale copy."""
    return property(
        lambda env: getattr(getattr(env, owner), name),
        lambda env, value: setattr(getattr(env, owner), name, value),
    )
