"""`crn hw spectrogram`."""

from pathlib import Path

import click

from crn_env.cli import options
from crn_env.support import checks
from crn_env.support.errors import InputError
from hw_bridge.commands import sources
from hw_bridge.recording import Recording, layout, plan_of, sensed
from hw_bridge.sensing import spectrogram as drawing
from hw_bridge.sensing.timing import MeasuredSlot


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=sources.SETTINGS_HELP)
@click.argument("recording")
@click.argument("output")
@sources.channels_option
@click.option("--start", default=0, show_default=True, help="The first slot to draw.")
@click.option("--slots", default=40, show_default=True, help="How many to draw; at most 1000.")
@sources.overwrite_option
@click.pass_context
def spectrogram(
    context: click.Context,
    /,
    recording: str,
    output: str,
    K: int | None,
    start: int,
    slots: int,
    overwrite: bool,
) -> None:
    """Draw RECORDING with the detector's decisions. OUTPUT is a .png, .pdf or .svg."""
    from crn_env.reporting import plots

    if not Path(recording).exists() and Path(output).exists():
        raise InputError(f"There is no {recording}. The recording comes first, then the picture.")
    plots.check_plot_path(output, overwrite=overwrite)
    source, K = sources.sensed_source(recording, context.args, K)
    if not isinstance(source, Recording):
        raise InputError("Record first, with `crn hw record NAME.sigmf-meta`, and draw that file.")
    checks.whole("start", start, 0, checks.MAX_SLOTS)
    checks.whole("slots", slots, 1, 1000)
    file, plan = layout(source), plan_of(source, K)
    found = sensed(source, K)
    decided = [
        (MeasuredSlot(found.numbers[row], found.starts[row], found.power[row]), found.busy[row])
        for row in range(len(found.busy))[start : start + slots]
    ]
    if not decided:
        raise InputError(f"{recording} ends before slot {start}. Lower --start.")
    blocks = file.blocks(*drawing.ticks_of(plan, decided))
    title = f"{Path(source.path).name}, slots {start} to {start + len(decided) - 1}"
    figure = drawing.spectrogram(plan, decided, blocks, file.frequency, title)
    plots.save_figure(figure, output, overwrite=overwrite)
    click.echo(f"Wrote {output}", err=True)
