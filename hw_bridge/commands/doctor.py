"""`crn hw doctor`."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack

import click
import numpy as np

from crn_env.cli import options
from crn_env.support.errors import CrnError, InputError
from hw_bridge.commands import sources
from hw_bridge.commands.calibrate import measure_floor
from hw_bridge.radio import host
from hw_bridge.radio.host import check_numpy, load_uhd
from hw_bridge.radio.streams import Receiver
from hw_bridge.sensing.channelizer import Block
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.usrp import USRP, actual_plan, tuning_of

_SLOTS = 10
_CLIPPING = 0.95


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=sources.SETTINGS_HELP)
@sources.channels_option
@click.pass_context
def doctor(context: click.Context, /, K: int | None) -> None:
    """Check the bindings, the radio, its tuning, its link and its noise. It only receives."""
    usrp, K = sources.sensed_source("usrp", context.args, K)
    assert isinstance(usrp, USRP)
    usrp.check(K, _SLOTS)
    step = "numpy"
    try:
        check_numpy()
        _report(step, np.__version__)
        step = "bindings"
        _report(step, str(load_uhd().__path__[0]))
        step = "device"
        with ExitStack() as held:
            with warnings.catch_warnings(record=True) as doubts:
                warnings.simplefilter("always", UserWarning)
                receiver = held.enter_context(Receiver(tuning_of(usrp)))
                _report(step, f"{receiver.model}, antenna {receiver.antenna}")
                step = "tuning"
                try:
                    plan = actual_plan(usrp, K, receiver)
                except InputError as error:  # a rounded rate may be the cause
                    raise InputError(f"{_joined(doubts)} {error}".lstrip()) from None
            _report(
                step,
                f"{receiver.frequency / 1e6:g} MHz, {receiver.sample_rate:,.0f} samples a second, "
                f"gain {receiver.gain:g} dB, oscillator {receiver.passband.place}",
                _joined(doubts),
            )
            _check_network(receiver.model)
            step = "stream"
            _listen(plan, receiver)
    except CrnError as error:
        if step == "device" and isinstance(error, InputError):
            step = "tuning"
        click.echo(f"FAIL  {step:<9} {error}")
        context.exit(1)


def _joined(doubts: list[warnings.WarningMessage]) -> str:
    return " ".join(str(warning.message) for warning in doubts)


def _check_network(model: str) -> None:
    wanted, limit = host.wanted_socket_buffer(model), host.socket_buffer_limit()
    if wanted and limit:
        _report(
            "network",
            f"the host allows a receive buffer of {limit:,} bytes",
            f"Run: sudo sysctl -w net.core.rmem_max={wanted}" * (limit < wanted),
        )


def _listen(plan: BandPlan, receiver: Receiver) -> None:
    received, ticks, peak = 0, 0, 0.0

    def watched() -> Iterator[Block]:
        nonlocal received, ticks, peak
        for block in receiver.blocks():
            received, ticks = received + block.samples.size, block.tick + block.samples.size
            peak = max(peak, np.abs(block.samples.view(np.float32)).max())
            yield block

    floor = measure_floor(plan, watched(), _SLOTS, receiver.tuning.timeout)
    _report(
        "stream",
        f"{received:,} samples, {ticks - received:,} lost",
        host.relief(receiver.model, "recv") * (ticks > received),
    )
    _report(
        "level",
        f"peak {20 * np.log10(peak):.1f} dBFS",
        "The receiver clips. Lower the gain, or add attenuation." * bool(peak > _CLIPPING),
    )
    lowest, highest = 10 * np.log10([floor.power.min(), floor.power.max()])
    _report(
        "noise",
        f"{lowest:.1f} to {highest:.1f} dBFS over {plan.K} channels",
        sources.never_idle_note(floor) if floor.never_idle.any() else "",
    )


def _report(step: str, finding: str, mend: str = "") -> None:
    click.echo(f"warn  {step:<9} {finding}. {mend}" if mend else f"ok    {step:<9} {finding}")
