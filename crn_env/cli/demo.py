"""`crn demo`."""

import dataclasses
import itertools
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from crn_env.cli.display import print_text_table, progress_bar
from crn_env.evaluation.evaluate import evaluate
from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import true_yardsticks
from crn_env.reporting.match_table import describe_scenario, match_table
from crn_env.support.printing import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALGORITHMS = ("cdj", "cnj", "cuj")
_RUNS, _SLOTS = 50, 30_000

_AGREEMENT = (
    "Each secondary user (SU) learns by itself which channels to hop over, and in what order. A "
    "run has 'agreed' if all SUs end on the same cycle. They then stop colliding, and their "
    "regret, the successes that they lose against the paper's optimum, stops growing. In the "
    "other runs, some of them collide for ever. The table is for all runs, and each algorithm "
    "meets its own jammers. Here are the successes per slot in the last sixth of a run, the 'tail':"
)
_LONGER_PHASES = (
    "Few runs agree because the learning phases of the paper's experiments, which are used here, "
    "are short. Its theorems ask for far longer ones. To see what those give, run:"
)
_THEOREM_COMMAND = "crn run --su cdj,cnj,cuj --phases theorem --max-cycles 1200000 --runs 5"


@click.command()
@click.option(
    "--plot",
    default="results/demo.png",
    show_default=True,
    metavar="FILE",
    help="Where to draw: .png, .pdf or .svg. If the name is taken, a number is added to it.",
)
@click.option("--overwrite", is_flag=True, help="Replace the file instead.")
def demo(plot: str, overwrite: bool) -> None:
    """Evaluate the paper's three algorithms, with a table and a picture.

    CDJ, CNJ and CUJ each play 50 runs against their usual jammers, in the default scenario. The
    picture shows all runs beside those in which the SUs agreed on a cycle of channels.
    """
    from crn_env.reporting import plots

    path = Path(plot) if overwrite else _unused_name(Path(plot))
    plots.check_plot_path(path, overwrite=overwrite)
    with progress_bar("Playing", len(_ALGORITHMS) * _RUNS * _SLOTS) as advance:
        results = [
            evaluate(su, runs=_RUNS, max_cycles=_SLOTS, progress=advance) for su in _ALGORITHMS
        ]
    print_text_table(match_table(results))
    click.echo(f"\n{textwrap.fill(_AGREEMENT, 96)}\n")
    for result in results:
        click.echo(f"  {_comparison(result)}")
    click.echo(f"\n{textwrap.fill(_LONGER_PHASES, 96)}\n\n  {_THEOREM_COMMAND}\n")
    plots.save_figure(picture(results), path, overwrite=overwrite)
    click.echo(f"Wrote {one_line(str(path))}", err=True)


def _unused_name(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not name.is_file())


def _comparison(result: Result) -> str:
    agreed, tail = result.diagnostics["agreed"], result.tail_throughput
    return (
        f"{result.su['name']}: {tail[agreed].mean():.2f} in the {agreed.sum()} runs that agreed, "
        f"and {tail[~agreed].mean():.2f} in the other {(~agreed).sum()}. "
        f"The paper's optimum is {true_yardsticks(result)['paper_optimum']:.2f}."
    )


def picture(results: Sequence[Result]) -> "Figure":
    """A column for each algorithm, with its regret above its throughput."""
    from matplotlib.figure import Figure

    from crn_env.reporting import plots

    figure = Figure(figsize=(11, 7), layout="constrained")
    columns = figure.subplots(2, len(results), sharex=True, sharey="row").T
    for result, (above, below) in zip(results, columns, strict=True):
        agreed = result.diagnostics["agreed"]
        curves = {name: runs[agreed] for name, runs in result.curves.items()}
        groups = [result, dataclasses.replace(result, curves=curves)]
        labels = [f"all {agreed.size} runs", f"the {agreed.sum()} in which the SUs agreed"]

        above.plot(result.checkpoints, result.curves["regret"].T, color="0.8", lw=0.4, zorder=0)
        plots.draw_totals(above, groups, labels, "regret")
        above.set_title(f"{result.su['name'].upper()} against {result.jammer['name']} jammers")
        above.set_ylabel("regret (successes lost so far)")
        above.legend(loc="upper left", framealpha=1, edgecolor="none")
        above.set_ylim(0, 1.2 * max(each.regret.max() for each in results))

        plots.draw_throughput(below, groups, labels)
        optimum = true_yardsticks(result)["paper_optimum"]
        below.axhline(optimum, color="0.2", lw=0.9, dashes=(12, 2), zorder=1)
        below.annotate("paper's\noptimum", (0, optimum), (5, 4), textcoords="offset points")
        below.set_ylim(0, max(1.17 * optimum, below.get_ylim()[1]))
    for axes in figure.axes:
        axes.label_outer()
        axes.locator_params("x", nbins=3)
    figure.align_ylabels()
    figure.suptitle(
        "Regret stops growing in the few runs in which the secondary users (SUs) agree on a cycle",
        fontweight="bold",
    )
    figure.supxlabel(
        f"{describe_scenario(results[0])}. Grey lines are single runs, and coloured lines are "
        "means with 95% intervals.\nThin vertical lines end the learning phases. The runs that "
        "agreed were picked out afterwards, so expect the mean of all runs.",
        fontsize="medium",
    )
    return figure
