"""`crn inspect`."""

import json
import textwrap
from pathlib import Path

import click
import numpy as np

from crn_env.cli import options
from crn_env.cli.display import print_table
from crn_env.game.scenario import make_scenario
from crn_env.occupancy.inspection import Inspectable, Inspection
from crn_env.support.errors import InputError
from crn_env.support.printing import printable

_MOST_ROWS = 64
_SETTINGS_HELP = """Every parameter of the file's backend is a flag too, as in `crn run`: such as
--threshold -85, --columns 1:17 or --slot-duration 0.005. `crn list trace` and `crn list recording`
explain them all."""


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=_SETTINGS_HELP)
@click.argument("file", required=False, metavar="FILE")
@click.option("--occupancy", metavar="trace|recording", help="How to read it, whatever its name.")
@click.option("-K", "--K", "K", type=int, help="Channels.  [default: the file's, or 16]")
@click.option("--plot", metavar="FILE", help="Draw the levels and decisions: .png, .pdf or .svg.")
@click.option("--overwrite", is_flag=True, help="Replace the plot.")
@click.pass_context
def inspect(
    context: click.Context,
    /,
    file: str | None,
    occupancy: str | None,
    K: int | None,
    plot: str | None,
    overwrite: bool,
) -> None:
    """Show how FILE, a table, sweep log or IQ recording, is read as occupancy."""
    if plot:
        from crn_env.reporting import plots
        from crn_env.reporting.inspection_plot import draw_inspection

        plots.check_plot_path(plot, overwrite=overwrite)
    flags = context.args
    if occupancy:  # as `crn run` takes a file, so that advice holds for both
        is_flag = file is not None and file.startswith("-")
        flags = [file if is_flag else f"--path={json.dumps(file)}", *flags] if file else flags
        file = occupancy
    if file is None or file.startswith("-"):
        raise InputError("The file comes first, as in: crn inspect FILE --threshold -85")
    backend = options.configure(flags, {"occupancy": file})[0]["occupancy"]
    if not isinstance(backend, Inspectable):
        raise InputError(f"{file} is not read from a file. Name a table, a log or a recording.")
    if K is None:
        K = backend.channel_count() or make_scenario().K
    found = backend.inspection(K)
    _print_facts(found)
    _print_channels(found)
    if plot:
        name = Path(getattr(backend, "path", file)).name
        plots.save_figure(draw_inspection(found, name), plot, overwrite=overwrite)
    hint = "To see the levels and the decisions, add --plot FILE.png."
    click.echo(f"Wrote {plot}" if plot else hint, err=True)


def _print_facts(found: Inspection) -> None:
    slots, K = found.busy.shape
    facts = {
        "Kind": found.kind,
        "Slots": f"{slots:,}" + ", so the file shows no change over time" * (slots == 1),
        "Channels": f"{K}, from {found.origin}",
        "Left out": "; ".join(found.left_out[:_MOST_ROWS]) or "nothing",
        **found.details,
        "Decision": found.rule,
        "Suggested": found.suggestion,
    }
    for heading, fact in facts.items():
        if fact:
            lines = textwrap.wrap(printable(fact), 88, break_on_hyphens=False)
            click.echo(f"{heading:<11}" + f"\n{'':<11}".join(lines))
    click.echo()


def _print_channels(found: Inspection) -> None:
    columns = {}
    if found.levels is not None:
        columns = {
            "floor": found.floor,
            "threshold": found.thresholds,
            "median": np.quantile(found.levels, 0.5, axis=0, method="lower"),
            "highest": found.levels.max(axis=0),
        }
    shown = {name: values for name, values in columns.items() if values is not None}
    form = ".3g" if found.unit == "linear" else ".1f"
    rates = found.busy.mean(axis=0)
    rows = [
        [
            str(k),
            printable(label[:40]),
            *(f"{values[k]:{form}}" for values in shown.values()),
            f"{rates[k]:.3f}",
        ]
        for k, label in enumerate(found.labels[:_MOST_ROWS])
    ]
    print_table(["channel", "from", *shown, "busy rate"], rows, labels=2)
    if len(rates) > _MOST_ROWS:
        click.echo(f"... and {len(rates) - _MOST_ROWS:,} more. To group them, pass -K.")
