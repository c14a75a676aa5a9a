"""`exploit`: the most harmful jammer that a search finds, and the command that replays it."""

import dataclasses
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from crn_env.evaluation.evaluate import play_runs
from crn_env.evaluation.match import Match, Progress, make_match
from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import caveat_of_shares, game_value_words, result_yardsticks
from crn_env.experiments.jammer_search import LEAST_BUDGET, Candidate, Search
from crn_env.experiments.tournament.entrants import EVERY, entrants
from crn_env.game.premises import CHAINS, IF_INDEPENDENT, SWITCHING
from crn_env.game.scenario import Scenario, ScenarioArguments, make_scenario, problem_default
from crn_env.game.seeds import checked_seed
from crn_env.occupancy.lookup import make_occupancy
from crn_env.policy.base import Policy
from crn_env.policy.combinations import Combination
from crn_env.policy.compiling import retreats_told_once
from crn_env.policy.making import make_policy
from crn_env.policy.pairing import match_policies, warn_of_short_horizon
from crn_env.policy.plain import PlainPolicy
from crn_env.reporting.labels import cut_if_combined
from crn_env.support import checks, plugins
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike
from crn_env.support.parsing import parse_value
from crn_env.support.printing import shell_command

BUDGET, RUNS = 600, 50
_UNREACHABLE = ("__main__:", "<locals>")  # in the name of a class that no command can load


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Exploit:
    """The most harmful jammer that a search found. A jammer outside the search may do more.

    Attributes:
        jammer: its name and parameters, which `evaluate` and `make_policy` take.
        result: the SUs against it, on a seed that the search did not use.
        game_value: in successes a slot, or None where it is known not to hold. See `caveat`.
        command: the `crn run` command that gives `result` again, or None if flags cannot express
            the match, as with a class from a notebook or an array for a parameter. It leaves out a
            reward function.
        tried: each jammer of the search, the most harmful first, with the SUs' throughput in each
            of its runs. The first few were picked for being low, so they understate the policy.
    """

    jammer: dict[str, Any]
    result: Result
    game_value: float | None
    command: str | None
    tried: list[tuple[dict[str, Any], list[float]]]

    @property
    def throughput(self) -> FloatArray:
        """Successes per slot over the whole of each run."""
        return np.asarray(self.result.successes / self.result.slots)

    @property
    def caveat(self) -> str:
        """Empty if the game value holds. On a trace it is "if slots were independent"."""
        return caveat_of_shares(self.result)

    @property
    def share(self) -> float | None:
        """The mean throughput over the game value, if there is one. Quote it with the `caveat`."""
        return float(self.throughput.mean() / self.game_value) if self.game_value else None

    def __repr__(self) -> str:
        share = (
            "" if self.share is None else f", {self.share:.1%} of {game_value_words(self.caveat)}"
        )
        su, jammer = (cut_if_combined(s["name"]) for s in (self.result.su, self.result.jammer))
        return (
            f"<Exploit of {su} by {jammer}: {self.throughput.mean():.3f} successes a slot{share}>"
        )


def exploit(
    su: Any,
    *,
    jammers: Sequence[Any] = (),
    train: PathLike | None = None,
    train_steps: int | None = None,
    overwrite: bool = False,
    budget: int = BUDGET,
    runs: int = RUNS,
    seed: int = 0,
    progress: Progress | None = None,
    **scenario: Unpack[ScenarioArguments],
) -> Exploit:
    """Search for the jammer that leaves an SU policy the fewest successes over a whole run.

    The search covers every installed jammer, the parameters of the built-in ones, and pairs of
    them that take turns.

    Args:
        su: anything that `make_policy` takes.
        jammers: more jammers to try, such as your own classes or trained models.
        train: also train a jammer against `su`, and save it in this file. It needs the `rl` extra.
        train_steps: how long to train it. The default is that of `crn_env.rl.train`.
        overwrite: replace the file `train` if it exists.
        budget: about how many runs the search may play, from 150. If the runs differ widely, a
            rematch adds about four runs for each jammer tried.
        runs: how many runs measure the jammer that it finds.
        seed: the search plays this seed, and the measurement the next one.
        progress: called with the number of slots played since its last call, over all runs.
        scenario: as for `parallel_env`.
    """
    budget = checks.whole("budget", budget, LEAST_BUDGET, checks.MAX_RUNS)
    runs, seed = checks.whole("runs", runs, 1, checks.MAX_RUNS), checked_seed(seed)
    fresh_seed, policy = checked_seed(seed + 1), make_policy(su)
    checked = _checked_scenario(scenario)
    given = [name for name, value in scenario.items() if value is not None]
    arguments: dict[str, Any] = {**scenario, "occupancy": checked.occupancy}  # a file is read once
    warn_of_short_horizon(checked, match_policies(checked, policy, None))

    own = list(jammers) if isinstance(jammers, list | tuple) else [jammers]
    for jammer in own:
        make_match(policy, jammer, **arguments)
    if train is not None:
        length = {} if train_steps is None else {"steps": train_steps}
        trainer = plugins.load("crn_env.rl:train")  # a layer beside this one, and an extra
        trainer("jammer", policy, out=train, overwrite=overwrite, seed=seed, **length, **arguments)
        own.append(str(train))
    elif train_steps is not None:
        raise InputError("train_steps needs a file to train into. Give train (--train FILE) too.")
    playable = [{"name": make_policy(jammer)} for jammer in own]
    shown, slots, told = list(map(specification_of, own)), checked.max_cycles, set[str]()

    def play(candidate: Candidate, numbers: range) -> list[float]:
        try:
            match = make_match(policy, candidate.specification(playable, slots), **arguments)
        except InputError:  # such as a jammer that needs more radios than the scenario has
            return []
        with retreats_told_once(told):
            return list((match.play(seed, numbers, progress).successes / slots).tolist())

    search = Search(play, slots, seed)
    worst = search.worst([*entrants("jammer", [EVERY]).installed, *range(len(own))], budget)
    match = make_match(policy, worst.specification(playable, slots), **arguments)
    with retreats_told_once(told):
        result = play_runs(match, fresh_seed, range(runs), 1, progress)

    jammer = worst.specification(shown, slots)
    policies = {"su": specification_of(su), "jammer": jammer}
    command = replay_command(policies, match, given, runs, fresh_seed)
    ranked = dict.fromkeys([worst, *search.ranked(search.scores)])
    return Exploit(
        jammer=jammer if command or not own else worst.specification(playable, slots),
        result=result,
        game_value=_game_value(result),
        command=command,
        tried=[(each.specification(shown, slots), search.scores[each]) for each in ranked],
    )


def _game_value(result: Result) -> float | None:
    """It is given where it holds, and where the only doubt is a backend that declares nothing."""
    caveat, unknown = caveat_of_shares(result), not {CHAINS, SWITCHING} & {*(result.declared or ())}
    is_given = not caveat or (caveat == IF_INDEPENDENT and unknown)
    return result_yardsticks(result)["game_value"] if is_given else None


def _checked_scenario(arguments: Mapping[str, Any]) -> Scenario:
    scenario = make_scenario(**arguments)
    if not scenario.J:
        raise InputError("With J=0 there is no jammer to search for. Set J to 1 or more.")
    if scenario.occupancy.live:
        raise InputError(
            "The search plays hundreds of runs, which a live radio cannot serve. "
            "Record the band with `crn hw record`, and search on the recording."
        )
    return scenario


def replay_command(
    policies: Mapping[str, Mapping[str, Any]],
    match: Match,
    given: Collection[str],
    runs: int,
    seed: int,
) -> str | None:
    """The command, or None if no command line could say exactly what was played.

    Args:
        policies: the specification of the match's "su" and "jammer".
        given: the scenario arguments that the user gave.
    """
    if not all(_fits_flags(policy, given) for policy in match.policies.values()):
        return None
    try:
        words = [word for side, policy in policies.items() for word in _named(side, policy)]
        words += _scenario_flags(match.scenario, given)
    except TypeError:  # a value that is not JSON
        return None
    if any(mark in word for word in words for mark in _UNREACHABLE):
        return None
    return shell_command(["crn", "run", *words, "--runs", str(runs), "--seed", str(seed)])


def specification_of(source: Any) -> dict[str, Any]:
    """The name and the parameters from which `make_policy` makes this policy, without defaults."""
    if isinstance(source, str):
        return {"name": source}
    described = make_policy(source).describe()
    try:
        usual = make_policy(described["name"]).parameters()
    except InputError:
        usual = {"epoch": None}
    return {name: v for name, v in described.items() if name not in usual or v != usual[name]}


def _fits_flags(policy: Policy, given: Collection[str]) -> bool:
    """Whether a user's class would get the same parameters from the flags.

    An array or a tuple would arrive as a list, and a parameter may take the flag of a scenario
    argument that has its name.
    """
    if isinstance(policy, Combination):
        return all(_fits_flags(member, ()) for member in policy.policies)
    if not isinstance(policy, PlainPolicy):
        return True
    return _is_json(dict(policy.settings)) and not policy.parameters().keys() & given


def _is_json(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_json(item) for key, item in value.items())
    if isinstance(value, list):
        return all(map(_is_json, value))
    return isinstance(value, str | int | float | None)


def _text(value: Any) -> str:
    """Text is quoted if the command would take it for a number or a flag."""
    if isinstance(value, str) and parse_value(value) == value and not value.startswith("--"):
        return value
    return json.dumps(value, separators=(",", ":"))


def _named(flag: str, specification: Mapping[str, Any]) -> Iterator[str]:
    for name, value in specification.items():
        bare = isinstance(value, Mapping) and list(value) == ["name"]
        yield f"--{flag}" if name == "name" else f"--{flag}-{name.replace('_', '-')}"
        yield _text(value["name"] if bare else value)


def _scenario_flags(scenario: Scenario, given: Collection[str]) -> Iterator[str]:
    usual_occupancy = make_occupancy(problem_default(scenario.problem, "occupancy")).describe()
    for name, value in scenario.describe().items():
        flag = name.replace("_", "-")
        # The window and a reward function change nothing that the radios do.
        left_out = name == "render_mode" or (name == "reward" and callable(scenario.reward))
        if name not in given or left_out or value in ([], usual_occupancy):
            continue
        if name == "occupancy":
            yield from _named(name, {key: v for key, v in value.items() if v is not None})
        elif name == "presence":
            yield from ("--presence", ",".join(":".join(map(str, stay)) for stay in value))
        elif name in ("features", "p") and len(value) > 1:
            yield from (f"--{name}", ",".join(map(str, value)))
        elif isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield f"-{flag}" if name in ("K", "N", "J") else f"--{flag}"
            yield _text(value[0] if name == "features" else value)
