"""`crn tournament`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from crn_env.cli import options
from crn_env.cli.display import print_text_table, progress_bar
from crn_env.cli.sweep import announce, output_option, worker_options
from crn_env.experiments.sweeps.running import Work
from crn_env.experiments.tournament.entrants import EVERY, Entrants, entrants
from crn_env.experiments.tournament.results import (
    leaderboard_table,
    ranked_suite,
    ranked_tournament,
    write_standings,
)
from crn_env.experiments.tournament.running import RUNS, SUITE_RUNS, plan_tournament
from crn_env.policy.base import Policy
from crn_env.reporting.page import FIGURES, PAGE, check_page

_POLICIES = f"Names, file.py:Class, model.zip or {EVERY}.  [default: {EVERY}]"


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=options.PARAMETERS_HELP)
@click.option("--su", multiple=True, default=[EVERY], metavar="POLICY,...", help=_POLICIES)
@click.option("--jammer", multiple=True, default=[EVERY], metavar="POLICY,...", help=_POLICIES)
@options.scenario_options
@output_option("tournament")
@click.option("--suite", is_flag=True, help="Play twelve fixed scenarios, from sparse to crowded.")
@click.option(
    "--runs", type=int, help=f"Runs of each match.  [default: {RUNS}; in the suite, {SUITE_RUNS}]"
)
@click.option("--seed", default=0, show_default=True, help="One seed gives one result.")
@worker_options
@click.option("--overwrite", is_flag=True, help="Replace the page and the heat map.")
@click.pass_context
def tournament(
    context: click.Context,
    /,
    su: Sequence[str],
    jammer: Sequence[str],
    output: str,
    suite: bool,
    runs: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    **scenario: Any,
) -> None:
    """Play each SU policy against each jammer, and rank them by their worst case.

    Unlike in other commands, the channels are shuffled unless you pass --no-shuffle.

    To add your own to the field: --su all,mine.py:Mine --jammer all,model.zip
    """
    sus = entrants("su", options.split_names(su))
    jammers = entrants("jammer", options.split_names(jammer))
    sources = {"su": [*sus.installed, *sus.named], "jammer": [*jammers.installed, *jammers.named]}
    given, chosen = options.configure(context.args, scenario, **sources)
    sides = _labelled(sus, chosen["su"]), _labelled(jammers, chosen["jammer"])
    runs = (SUITE_RUNS if suite else RUNS) if runs is None else runs
    work = Work(plan_tournament(*sides, given, runs, seed, suite=suite), output, workers, scheduler)
    check_page(work.folder, overwrite=overwrite)
    announce(work)
    with progress_bar("Playing", work.slots) as advance:
        sweep = work.play(advance)
    played = ranked_suite(sweep) if suite else ranked_tournament(sweep)
    print_text_table(leaderboard_table(played))
    write_standings(played)
    click.echo(f"\nWrote {Path(output, PAGE)}, and the heat map to {Path(output, FIGURES)}")


def _labelled(entered: Entrants, policies: Mapping[str, Policy]) -> Entrants:
    def entries(sources: Sequence[str]) -> list[Any]:
        return [{"name": policies[source], "label": source} for source in dict.fromkeys(sources)]

    return Entrants(entries(entered.installed), entries(entered.named))
