"""`crn hw record`."""

from contextlib import closing
from pathlib import Path

import click
import numpy as np

from crn_env.cli import options
from crn_env.cli.display import progress_bar
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import check_destination
from hw_bridge.commands import sources
from hw_bridge.files.iq_file import is_sigmf, recording_files
from hw_bridge.files.writers import table_writer
from hw_bridge.recording import Recording
from hw_bridge.usrp import USRP, open_stream


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=sources.SETTINGS_HELP)
@click.argument("output")
@sources.source_option
@sources.channels_option
@click.option("--slots", type=int, help="How many.  [default: until Ctrl-C, or the whole file]")
@sources.overwrite_option
@click.pass_context
def record(
    context: click.Context,
    /,
    output: str,
    occupancy: str,
    K: int | None,
    slots: int | None,
    overwrite: bool,
) -> None:
    """Save occupancy (OUTPUT.csv) or samples (OUTPUT.sigmf-meta)."""
    source, K = sources.sensed_source(occupancy, context.args, K)
    if slots is not None:
        checks.whole("slots", slots, 1, checks.MAX_SLOTS)
    for file in recording_files(output):
        check_destination(file, overwrite=overwrite)
    if isinstance(source, USRP):
        _record_live(source, K, slots or checks.MAX_SLOTS, Path(output), overwrite)
    else:
        _tabulate(source, K, slots, Path(output), overwrite)


def _record_live(usrp: USRP, K: int, slots: int, output: Path, overwrite: bool) -> None:
    usrp.check(K, slots)
    stream = open_stream(usrp, K, output, overwrite)
    totals, count = np.zeros(K), 0
    try:
        with closing(stream), progress_bar("Recording", slots) as advance:
            while count < slots:
                totals += stream.read(1)[0]
                count += 1
                advance(1)
    finally:
        if count and output.exists():
            _summarize(output, totals, count, stream.lost_slots)


def _tabulate(source: Recording, K: int, slots: int | None, output: Path, overwrite: bool) -> None:
    if is_sigmf(output):
        raise InputError(f"{source.path} holds samples already. Name a .csv for its occupancy.")
    stream = source.open(K, None, np.random.default_rng())
    rows = stream.read(len(source.busy(K)[:slots]))
    with table_writer(output, K, overwrite=overwrite) as write:
        for row in rows:
            write(row)
    _summarize(output, rows.sum(axis=0), len(rows), stream.lost_slots)


def _summarize(output: Path, totals: np.ndarray, slots: int, lost: int) -> None:
    click.echo(f"Wrote {output}: {slots:,} slots, {lost:,} lost.")
    click.echo(f"Busy rate of each channel: {' '.join(f'{p:.2f}' for p in totals / slots)}")
