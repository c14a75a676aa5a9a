"""What the subcommands share: naming a radio or a recording, and its channels."""

import json
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from crn_env.cli import options
from crn_env.cli.display import print_table
from crn_env.game.scenario import make_scenario
from crn_env.support import checks
from crn_env.support.errors import InputError
from hw_bridge.recording import Recording
from hw_bridge.sensing.detector import NoiseFloor
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.usrp import USRP

SETTINGS_HELP = """Every parameter of the source is a flag too, such as --device addr=192.168.10.2,
--frequency 935e6, --gain 20 or --slot-duration 0.1. `crn list usrp` and `crn list recording`
explain them all."""

channels_option = click.option(
    "-K", "--K", "K", type=int, help="Channels.  [default: the recording's, or 16]"
)
source_option = click.option(
    "--occupancy", default="usrp", show_default=True, metavar="usrp|FILE", help="What to sense."
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing files.")


def sensed_source(name: str, flags: Sequence[str], K: int | None) -> tuple[USRP | Recording, int]:
    """The backend with its flags applied, and K as `crn run` would take it."""
    if Path(name).is_file():  # whatever its suffix
        name, flags = "recording", [f"--path={json.dumps(name)}", *flags]
    source = options.configure(flags, {"occupancy": name})[0]["occupancy"]
    if not isinstance(source, USRP | Recording):
        raise InputError(f"{name} has no samples. Name usrp or an IQ recording.")
    if K is None:
        K = source.channel_count() or make_scenario().K
    return source, checks.whole("K", K, 1, checks.MAX_CHANNELS)


def print_floor(plan: BandPlan, floor: NoiseFloor) -> None:
    edges = plan.offsets()[plan.channels] / 1e3
    rows = [
        [str(k), f"{lower:+.0f} to {upper:+.0f}", f"{10 * np.log10(floor.power[k]):.2f}"]
        for k, (lower, upper) in enumerate(edges)
    ]
    print_table(["channel", "kHz from centre", "noise (dBFS)"], rows)


def never_idle_note(floor: NoiseFloor) -> str:
    channels = ", ".join(map(str, np.flatnonzero(floor.never_idle)))
    return (
        f"A signal was always on in channel {channels}, so the floor there is only an upper bound. "
        "Switch the transmitter off, or put a 50-ohm load in place of the antenna."
    )
