"""`crn hw calibrate`."""

import itertools
import math
import warnings
from collections.abc import Iterable

import click

from crn_env.cli import options
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import check_destination
from hw_bridge.commands import sources
from hw_bridge.files.documents import save_calibration
from hw_bridge.radio.streams import Receiver
from hw_bridge.recording import layout, plan_of, receiver_settings
from hw_bridge.sensed_file import sense_file
from hw_bridge.sensing.channelizer import Block
from hw_bridge.sensing.detector import DEFAULT_PFA, WANDER, NoiseFloor, estimate_floor
from hw_bridge.sensing.judgement import Detection
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.usrp import USRP, actual_plan, tuning_of


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=sources.SETTINGS_HELP)
@click.argument("output")
@sources.source_option
@sources.channels_option
@click.option("--slots", default=100, show_default=True, help="How long to listen.")
@sources.overwrite_option
@click.pass_context
def calibrate(
    context: click.Context,
    /,
    output: str,
    occupancy: str,
    K: int | None,
    slots: int,
    overwrite: bool,
) -> None:
    """Save each channel's noise floor to OUTPUT. Run it with the transmitter off."""
    source, K = sources.sensed_source(occupancy, context.args, K)
    checks.whole("slots", slots, 1, 10**6)
    check_destination(output, overwrite=overwrite)
    if isinstance(source, USRP):
        with Receiver(tuning_of(source)) as receiver:
            plan, settings = actual_plan(source, K, receiver), receiver.settings
            floor = measure_floor(plan, receiver.blocks(), slots, source.timeout)
    else:
        file, plan = layout(source), plan_of(source, K)
        detection = Detection(DEFAULT_PFA, WANDER, ours=file.notes is not None)
        floor = sense_file(file, plan, detection, most_slots=slots, beacon=False).floor
        settings = receiver_settings(file)
    save_calibration(output, plan, settings, floor, overwrite=overwrite)
    sources.print_floor(plan, floor)
    if floor.never_idle.any():
        warnings.warn(sources.never_idle_note(floor), stacklevel=1)
    click.echo(f"Wrote {output}. Use it with --calibration.", err=True)


def measure_floor(
    plan: BandPlan, blocks: Iterable[Block], slots: int, timeout: float = math.inf
) -> NoiseFloor:
    meter = Meter(plan, blocks, timeout=timeout, follow_beacon=False)
    if not (heard := list(itertools.islice(meter, slots))):
        raise InputError("The samples ended within the first slot. Lower slot_duration.")
    return estimate_floor(meter, heard, WANDER)
