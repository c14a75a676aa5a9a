"""`crn hw transmit`."""

import dataclasses
import shutil
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from crn_env.cli import options
from crn_env.cli.display import progress_bar
from crn_env.game.scenario import make_scenario
from crn_env.game.seeds import checked_seed
from crn_env.occupancy.base import Busy
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import check_destination, nearest_existing
from hw_bridge.commands import sources
from hw_bridge.files.iq_file import is_sigmf
from hw_bridge.radio.device import Tuning
from hw_bridge.radio.host import relief
from hw_bridge.radio.streams import Sender
from hw_bridge.sensing.plan import PLAN_SETTINGS, BandPlan
from hw_bridge.transmitter import Link, noting, primary_users, send, truth_path, write_recording
from hw_bridge.usrp import USRP

_LINK_SETTINGS = [field.name for field in dataclasses.fields(Link)]
_RADIO_SETTINGS = ["device", "gain", "antenna", "lo_offset", "truth"]


def _number(flag: str, unit: str, text: str) -> Callable[[options.F], options.F]:
    return click.option(flag, type=float, metavar=unit, help=text)


@click.command(
    context_settings=options.TAKES_PARAMETERS,
    epilog="Every parameter of the occupancy is a flag too, such as --correlation 0.9.",
)
@click.option("--output", metavar="NAME.sigmf-meta", help="Write a recording. Nothing is sent.")
@click.option("--on-air", is_flag=True, help="Send from a USRP. You need the right to do so.")
@_number("--frequency", "HZ", "The centre of the band. --on-air has no default for it.")
@click.option("--occupancy", metavar="NAME|FILE", help="The model or trace.  [default: bernoulli]")
@click.option("-K", "--K", "K", type=int, help="Channels.  [default: 16]")
@click.option("-p", "--p", "p", metavar="P,P,...", help="Each channel's busy probability.")
@click.option(
    "--slots",
    "--max-cycles",
    type=int,
    help="How many.  [default: 100, or on the air until Ctrl-C]",
)
@click.option("--seed", default=0, show_default=True, help="One seed gives one signal.")
@_number("--sample-rate", "HZ", "Samples a second.  [default: 2e6]")
@click.option("--subcarriers", type=int, help="The size of the FFT.  [default: 1024]")
@_number("--slot-duration", "S", "Seconds in a slot.  [default: 0.1]")
@_number("--bandwidth", "HZ", "What the sub-bands share.  [default: the sample rate]")
@_number("--guard", "SHARE", "The empty part of each sub-band.  [default: 0.25]")
@click.option(
    "--beacon", type=bool, metavar="true|false", help="Mark the slots' timing.  [default: true]"
)
@click.option("--device", metavar="ARGS", help="On the air: UHD's, such as addr=192.168.20.2.")
@_number("--gain", "DB", "On the air.  [default: 0]")
@click.option("--antenna", metavar="PORT", help="On the air.  [default: the radio's]")
@_number("--lo-offset", "HZ", "On the air.  [default: the sample rate if it fits, else 0]")
@click.option("--truth", metavar="NAME.csv", help="On the air: keep the occupancy sent.")
@_number("--snr", "DB", "In a file: add noise, this far below a busy channel.")
@_number("--frequency-offset", "HZ", "In a file: shift the signal.")
@_number("--drift", "PPM", "In a file: lengthen the slots.")
@_number("--dc-spike", "DB", "In a file: add a constant, relative to one subcarrier.")
@_number("--roll-off", "DB", "In a file: lower the edges of the band.")
@_number("--delay", "S", "In a file: wait before the first slot.")
@sources.overwrite_option
@click.pass_context
def transmit(
    context: click.Context,
    /,
    output: str | None,
    on_air: bool,
    frequency: float | None,
    occupancy: str | None,
    K: int | None,
    p: str | None,
    slots: int | None,
    seed: int,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Play the primary users as OFDM, into a file or on the air."""
    given = {name: value for name, value in settings.items() if value is not None}
    _check_mode(output, on_air, frequency, given)
    backend = options.configure(context.args, {"occupancy": occupancy})[0]["occupancy"]
    if backend.live:
        raise InputError("The transmitter needs a model or a file as its occupancy, not a radio.")
    if slots is None:
        slots = checks.MAX_SLOTS if on_air else 100
    checks.whole("slots", slots, 1, checks.MAX_SLOTS)
    rates = None if p is None else options.parse_value(p)
    scenario = make_scenario(K, 1, 0, p=rates, max_cycles=slots, occupancy=backend)
    plan = BandPlan(K=scenario.K, **_among(given, PLAN_SETTINGS))
    seed = checked_seed(seed)
    rows = primary_users(scenario, seed)
    if output is None:
        # With no progress bar: drawing one can take longer than a radio's queue lasts.
        _send(plan, rows, frequency, given, seed, overwrite)
        return
    with progress_bar("Transmitting", slots) as advance:
        rows = noting(rows, lambda _: advance(1))
        link = Link(**_among(given, _LINK_SETTINGS))
        _check_room(Path(output), 8 * (slots * plan.slot_samples + link.delay * plan.sample_rate))
        write_recording(
            Path(output), plan, rows, link, frequency=frequency, seed=seed, overwrite=overwrite
        )
    click.echo(f"Wrote {output} and {truth_path(Path(output))}", err=True)


def _check_mode(
    output: str | None, on_air: bool, frequency: float | None, given: dict[str, Any]
) -> None:
    if on_air == (output is not None):
        raise InputError(
            "Choose one of --output NAME.sigmf-meta, which writes a file, and --on-air with "
            "--frequency, which transmits."
        )
    if on_air and frequency is None:
        raise InputError(
            "--on-air needs an explicit --frequency. The paper's 935 MHz is licensed spectrum: "
            "use a cable with an attenuator, or a band in which you may transmit."
        )
    if frequency is not None:
        checks.number("frequency (Hz)", frequency, 0, 1e12)
    if output is not None and not is_sigmf(output):
        raise InputError(f"--output must end in .sigmf-meta, unlike {output}.")
    for name in _among(given, _LINK_SETTINGS if on_air else _RADIO_SETTINGS):
        mode = "--output" if on_air else "--on-air"
        raise InputError(f"--{name.replace('_', '-')} applies only with {mode}. Leave it out.")


def _check_room(path: Path, size: float) -> None:
    if size > (free := shutil.disk_usage(nearest_existing(path)).free):
        raise InputError(
            f"{path} would take {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. "
            "Lower --slots or --slot-duration."
        )


def _send(
    plan: BandPlan,
    rows: Iterable[Busy],
    frequency: Any,
    given: dict[str, Any],
    seed: int,
    overwrite: bool,
) -> None:
    truth = check_destination(given["truth"], overwrite=overwrite) if "truth" in given else None
    tuning = Tuning(
        device=given.get("device"),
        frequency=frequency,
        sample_rate=plan.sample_rate,
        gain=given.get("gain", 0.0),
        antenna=given.get("antenna"),
        lo_offset=given.get("lo_offset"),
        timeout=USRP.timeout,
    )
    sender = Sender(tuning)
    try:
        with sender:
            actual = {**_among(given, PLAN_SETTINGS), "sample_rate": sender.sample_rate}
            plan = BandPlan(K=plan.K, **actual)
            sender.passband.check(plan)
            click.echo(f"On the air at {sender.frequency / 1e6:g} MHz. Ctrl-C stops.", err=True)
            send(sender, plan, rows, truth=truth, seed=seed, overwrite=overwrite)
    finally:
        click.echo("Off the air.", err=True)
        if sender.underflows:
            warnings.warn(
                f"The radio ran out of samples {sender.underflows} time(s), which costs the "
                f"receiver slots. {relief(sender.model, 'send')}",
                stacklevel=1,
            )


def _among(given: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}
