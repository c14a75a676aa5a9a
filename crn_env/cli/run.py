"""`crn run`."""

import json
import math
from collections.abc import Sequence
from typing import Any

import click

from crn_env.cli import options
from crn_env.cli.display import print_results, progress_bar
from crn_env.evaluation.evaluate import checked_workers, play_runs, run_numbers
from crn_env.evaluation.match import Match
from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import (
    MEASURES,
    caveat_of,
    interval,
    learning_rates,
    result_yardsticks,
)
from crn_env.game.seeds import checked_seed
from crn_env.policy.pairing import warn_of_short_horizon
from crn_env.reporting.labels import MatchLabel, match_labels
from crn_env.reporting.match_table import describe_scenario
from crn_env.support.configured import plain
from crn_env.support.files import atomic_path, check_destination
from crn_env.support.printing import one_line, steady_repr
from crn_env.support.version import __version__

JSON_FORMAT_VERSION = 1


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=options.PARAMETERS_HELP)
@click.option(
    "--su",
    multiple=True,
    metavar="POLICY,...",
    help="Names, file.py:Class or model.zip.  [default: cdj,cnj,cuj, or the problem's]",
)
@click.option(
    "--jammer",
    multiple=True,
    metavar="POLICY,...",
    help="Named as for --su.  [default: each SU's usual opponent]",
)
@options.scenario_options
@click.option("--runs", type=int, help="Independent runs.  [default: 50, or 1 on a live radio]")
@click.option("--seed", default=0, show_default=True, help="One seed gives one result.")
@click.option("--workers", default=1, show_default=True, help="Processes to use.")
@click.option(
    "--json",
    "json_path",
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Write JSON to FILE, or print it in place of the table.",
)
@click.option("--plot", metavar="FILE", help="Draw regret and throughput: .png, .pdf or .svg.")
@click.option("--overwrite", is_flag=True, help="Replace the JSON file and the plot.")
@click.pass_context
def run(
    context: click.Context,
    /,
    su: Sequence[str],
    jammer: Sequence[str],
    runs: int | None,
    seed: int,
    workers: int,
    json_path: str | None,
    plot: str | None,
    overwrite: bool,
    **scenario: Any,
) -> None:
    """Evaluate SU policies against jammers."""
    matches = options.matches_from_flags(context.args, scenario, su, jammer)
    numbers, seed = run_numbers(matches[0], runs), checked_seed(seed)
    workers = checked_workers(matches[0], workers)
    if json_path not in (None, "-"):
        check_destination(str(json_path), overwrite=overwrite)
    if plot:
        from crn_env.reporting import plots

        plots.check_plot_path(plot, overwrite=overwrite)

    if summary := matches[0].scenario.occupancy.summary(matches[0].scenario.K):
        click.echo(one_line(summary), err=True)
    results, stopped = _play(matches, seed, numbers, workers)
    if results:
        try:
            if json_path and json_path != "-":
                with atomic_path(json_path, overwrite=overwrite) as scratch:
                    scratch.write_text(_as_json(results) + "\n", encoding="utf-8")
                click.echo(f"Wrote {json_path}", err=True)
        finally:  # if the file cannot be written, the table is all that is left of the work
            if json_path == "-":
                click.echo(_as_json(results))
            else:
                print_results(results)
        if plot:
            labels = [str(label) for label in match_labels(results, knowledge=True)]
            figure = plots.overview(results, labels, describe_scenario(results[0]))
            plots.save_figure(figure, plot, overwrite=overwrite)
            click.echo(f"Wrote {plot}", err=True)
    elif isinstance(stopped, KeyboardInterrupt):
        click.echo("No run had finished, so nothing was written.", err=True)
    if stopped:
        raise stopped


def _play(
    matches: Sequence[Match], seed: int, runs: range, workers: int
) -> tuple[list[Result], BaseException | None]:
    """The results so far, and whatever cut them short."""
    for match in matches:
        warn_of_short_horizon(match.scenario, match.policies)
    results = []
    slots = len(matches) * len(runs) * matches[0].scenario.max_cycles
    try:
        with progress_bar("Playing", slots) as advance:
            for match in matches:
                results.append(play_runs(match, seed, runs, workers, advance))
    except BaseException as error:  # noqa: BLE001 - raised again once the results are safe
        partial = getattr(error, "partial_result", None)
        return [*results, partial] if partial else results, error
    return results, None


def _as_json(results: Sequence[Result]) -> str:
    document = {
        "format": "crn-run",
        "format_version": JSON_FORMAT_VERSION,
        "crn_env_version": __version__,
        "results": list(map(_entry, results, match_labels(results))),
    }
    return json.dumps(_finite(plain(document)), default=steady_repr, allow_nan=False)


def _entry(result: Result, label: MatchLabel) -> dict[str, Any]:
    return {
        "label": str(label),
        "su": result.su,
        "jammer": result.jammer,
        "scenario": result.scenario,
        "seed": result.seed,
        "yardsticks": result_yardsticks(result),
        "yardsticks_caveat": caveat_of(result) or None,
        "known_reward": result.known_reward,
        "summary": {name: interval(getattr(result, name))._asdict() for name in MEASURES},
        "learning": learning_rates(result),
        "runs": {name: getattr(result, name) for name in ("slots", "lost_slots", *MEASURES)},
        "diagnostics": result.diagnostics,
        "parts": result.parts,
        "jammer_parts": result.jammer_parts,
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN, so it becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
