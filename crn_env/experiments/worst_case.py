"""`exploit`: the most harmful jammer that a search finds, and the command that replays it."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from crn_env.evaluation.evaluate import play_runs
from crn_env.evaluation.match import Match, Progress, make_match
from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import caveat_of_shares, game_value_words, game_values
from crn_env.experiments.search.allowance import LEAST_BUDGET, Allowance
from crn_env.experiments.search.candidates import TUNABLE, Candidate, Tactic, tunable
from crn_env.experiments.search.command import replay_command, specification_of
from crn_env.experiments.search.playing import play_together, seconds_a_run
from crn_env.experiments.search.stages import Search
from crn_env.experiments.tournament.entrants import EVERY, entrants
from crn_env.game.premises import CHAINS, IF_INDEPENDENT, SWITCHING
from crn_env.game.presence import rates_while_present
from crn_env.game.scenario import Scenario, ScenarioArguments, make_scenario
from crn_env.game.seeds import checked_seed
from crn_env.policy.compiling import retreats_told_once
from crn_env.policy.making import make_policy
from crn_env.policy.pairing import match_policies, warn_of_short_horizon
from crn_env.reporting.labels import cut_if_combined
from crn_env.support import checks, plugins
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike

BUDGET, RUNS = 1500, 50
_MOST_MINUTES = 1e6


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
        worst_off: in each run, the successes a slot of the SU that had fewest, while present. That
            includes its bad luck, which matters in short runs. The search aims at the total, so
            another jammer may leave one SU less.
        restarts: for each independent tuning of the general jammer, by where it started, the
            throughput that it left. It is empty if the budget left no room for tuning.
        agreeing: the restarts that did as much harm as `jammer`, to within `tolerance`. If some
            did not, good attacks are hard to find here, and a better one may have been missed.
        tolerance: 0.02 of the throughput, or more if the runs are too noisy to tell that.
        still_falling: whether the last third of the tuning lowered the throughput by over 1% and
            the noise, so that a larger budget would probably find more. None if it was too short.
        spent: how many runs the search played.
        skipped: how many jammers of its opening list the budget or the time left untried.
    """

    jammer: dict[str, Any]
    result: Result
    game_value: float | None
    command: str | None
    tried: list[tuple[dict[str, Any], list[float]]]
    worst_off: FloatArray = dataclasses.field(default_factory=lambda: np.zeros(0))
    restarts: dict[str, float] = dataclasses.field(default_factory=dict)
    agreeing: tuple[str, ...] = ()
    tolerance: float | None = None
    still_falling: bool | None = None
    spent: int = 0
    skipped: int = 0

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

    @property
    def worst_off_share(self) -> float | None:
        """The mean of `worst_off` over one SU's equal part of the game value, if there is one."""
        N = self.result.su_successes.shape[1]
        return float(N * self.worst_off.mean() / self.game_value) if self.game_value else None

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
    without: Collection[str] | None = None,
    train: PathLike | None = None,
    train_steps: int | None = None,
    overwrite: bool = False,
    budget: int = BUDGET,
    minutes: float | None = None,
    runs: int = RUNS,
    seed: int = 0,
    progress: Progress | None = None,
    announce: Callable[[str], object] | None = None,
    **scenario: Unpack[ScenarioArguments],
) -> Exploit:
    """Search for the jammer that leaves an SU policy the fewest successes over a whole run.

    The search covers every installed jammer, the parameters of the built-in ones, pairs of them
    that take turns, and the weights of the general jammer `tunable`.

    Args:
        su: anything that `make_policy` takes.
        jammers: more jammers to try, such as your own classes or trained models.
        without: the names of installed jammers to leave out.
        train: also train a jammer against `su`, and save it in this file. It needs the `rl` extra.
        train_steps: how long to train it. The default is that of `crn_env.rl.train`.
        overwrite: replace the file `train` if it exists.
        budget: about how many runs the search may play, from 20. If the runs differ widely, a
            rematch adds to them.
        minutes: a limit on the time, which lowers `budget` and `runs` as far as it must. Where it
            does, the jammer that is found depends on the machine's speed. Training is not counted.
        runs: how many runs measure the jammer that it finds.
        seed: the search plays this seed, and the measurement the next one.
        progress: called with the number of slots played since its last call, over all runs.
        announce: called with a sentence that says how long the search will take. By default, that
            is logged as a warning if it is over a minute.
        scenario: as for `parallel_env`.
    """
    budget = checks.whole("budget", budget, LEAST_BUDGET, checks.MAX_RUNS)
    runs, seed = checks.whole("runs", runs, 1, checks.MAX_RUNS), checked_seed(seed)
    if minutes is not None:
        minutes = checks.number("minutes", minutes, 0, _MOST_MINUTES, strict=True)
    installed = _installed(without)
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

    def match_of(candidate: Candidate) -> Match | None:
        try:
            return make_match(policy, candidate.specification(playable, slots), **arguments)
        except InputError:  # such as a jammer that needs more radios than the scenario has
            return None

    def advance(slots_played: int) -> None:
        if progress:
            progress(slots_played)
        allowance.check_clock()

    def play(entries: Sequence[tuple[Candidate, range]]) -> list[list[float]]:
        with retreats_told_once(told):
            matches = [(match_of(candidate), numbers) for candidate, numbers in entries]
            return play_together(matches, seed, advance)

    allowance = Allowance(budget, minutes, announce)
    # Most runs of the search are of the general jammer, so that is the one to time.
    usual = [tunable({"response": 0.6})] if TUNABLE in installed else []
    candidates = [*usual, *map(Tactic, [*range(len(own)), *installed])]
    if not (typical := next(filter(None, map(match_of, candidates)), None)):
        raise InputError("No jammer is left that can play here. Leave fewer out, or add your own.")
    with retreats_told_once(told):
        allowance.plan(seconds_a_run(typical), runs)
    search = Search(play, slots, seed, allowance)
    worst = search.worst(installed, len(own))
    match = make_match(policy, worst.specification(playable, slots), **arguments)
    with retreats_told_once(told):
        groups = allowance.measured_runs(runs)
        result = Result.concatenate([play_runs(match, fresh_seed, g, 1, progress) for g in groups])

    jammer = worst.specification(shown, slots)
    policies = {"su": specification_of(su), "jammer": jammer}
    command = replay_command(policies, match, given, len(result.runs), fresh_seed)
    return Exploit(
        jammer=jammer if command or not own else worst.specification(playable, slots),
        result=result,
        game_value=_game_value(result),
        command=command,
        tried=[(each.specification(shown, slots), scores) for each, scores in search.tried(worst)],
        worst_off=_worst_off(result, checked),
        spent=allowance.spent,
        skipped=search.skipped,
        **search.trust._asdict(),
    )


def _installed(without: Collection[str] | None) -> list[str]:
    names = list(entrants("jammer", [EVERY]).installed)
    is_many = isinstance(without, Collection) and not isinstance(without, str)
    given = () if without is None else without if is_many else [without]
    left_out = [checks.one_of("jammer to leave out", name, names) for name in given]
    return [name for name in names if name not in left_out]


def _worst_off(result: Result, scenario: Scenario) -> FloatArray:
    rates = rates_while_present(result.su_successes, scenario.presence, scenario.max_cycles)
    return np.asarray(rates.min(axis=1)) if rates.size else np.full(len(rates), np.nan)


def _game_value(result: Result) -> float | None:
    """It is given where it holds, and where the only doubt is a backend that declares nothing."""
    caveat, unknown = caveat_of_shares(result), not {CHAINS, SWITCHING} & {*(result.declared or ())}
    is_given = not caveat or (caveat == IF_INDEPENDENT and unknown)
    return float(game_values(result).mean()) if is_given else None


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
