"""`crn watch`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from crn_env.cli import options
from crn_env.engine.episodes import Episodes
from crn_env.envs.waterfall import Waterfall
from crn_env.evaluation.match import Match
from crn_env.game.problems import usual_su
from crn_env.game.seeds import Run, checked_seed
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import atomic_path, check_destination

_GIF_SLOTS, _MOST_GIF_SLOTS = 100, 1000


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=options.PARAMETERS_HELP)
@click.option(
    "--su", default="", metavar="POLICY", help="The SUs.  [default: cdj, or the problem's]"
)
@click.option(
    "--jammer", default="", metavar="POLICY", help="The jammers.  [default: the usual opponent]"
)
@options.scenario_options
@click.option("--seed", default=0, show_default=True, help="One seed gives one result.")
@click.option("--start", default=0, show_default=True, help="Skip to this slot, past the learning.")
@click.option("--slots", type=int, help=f"How many to show.  [default: all; {_GIF_SLOTS} in a GIF]")
@click.option("--fps", default=10.0, show_default=True, help="Slots a second.")
@click.option("--show-levels", is_flag=True, help="Also show what the first SU measures, in dB.")
@click.option("--gif", metavar="FILE", help="Write a GIF in place of the terminal's waterfall.")
@click.option("--overwrite", is_flag=True, help="Replace the GIF.")
@click.pass_context
def watch(
    context: click.Context,
    /,
    su: str,
    jammer: str,
    seed: int,
    start: int,
    slots: int | None,
    fps: float,
    show_levels: bool,
    gif: str | None,
    overwrite: bool,
    **scenario: Any,
) -> None:
    """Watch one run as a waterfall of channels and slots."""
    su = su or usual_su(scenario["problem"])
    match, *others = options.matches_from_flags(context.args, scenario, [su], [jammer])
    if others:
        raise InputError("watch shows one match. Give one --su and one --jammer.")
    horizon, pause = match.scenario.max_cycles, 1 / checks.number("--fps", fps, 0.01, 1e6)
    start = checks.whole("--start", start, 0, horizon - 1)
    if slots is None:
        slots = _GIF_SLOTS if gif else horizon
    slots = checks.whole("--slots", slots, 1, _MOST_GIF_SLOTS if gif else checks.MAX_SLOTS)
    show_levels |= "levels" in match.scenario.features
    match.scenario.check_inputs("--show-levels", ["levels"] * show_levels)
    waterfall = Waterfall(match.scenario.K, show_levels)
    frames = _frames(match, waterfall, checked_seed(seed), start, min(start + slots, horizon))
    if gif:
        _write_gif(frames, gif, pause, overwrite)
        return
    for waterfall in frames:
        waterfall.print_new_rows()
        if not match.scenario.occupancy.live:  # a radio sets its own pace
            time.sleep(pause)


def _frames(
    match: Match, waterfall: Waterfall, seed: int, start: int, stop: int
) -> Iterator[Waterfall]:
    with Episodes(match.scenario, [Run(seed)]) as episode:
        teams = list(match.teams(episode).values())
        episode.advance(start, teams)
        while episode.slot < stop:
            episode.advance(1, teams)
            waterfall.add(episode)
            yield waterfall


def _write_gif(frames: Iterator[Waterfall], path: str, pause: float, overwrite: bool) -> None:
    from PIL import Image

    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"--gif needs a name that ends in .gif, not {path!r}.")
    check_destination(path, overwrite=overwrite)
    images = (Image.fromarray(waterfall.image()) for waterfall in frames)
    with atomic_path(path, overwrite=overwrite) as scratch:
        milliseconds = max(round(1000 * pause), 20)  # viewers ignore anything shorter
        next(images).save(
            scratch, save_all=True, append_images=images, duration=milliseconds, loop=0
        )
    click.echo(f"Wrote {path}", err=True)
