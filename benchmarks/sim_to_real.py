"""What an agent that learnt on simulated levels loses on measured ones, for docs/levels.md.

python benchmarks/sim_to_real.py MODEL.zip [SCANNER_LOG.csv] [CAPTURE.cu8] [radio]

The model is trained if its file is missing. "radio" plays through libuhd and the virtual radio, so
run `make test-uhd` once, and then run this in a network that has nothing but loopback:

SOAPY_SDR_PLUGIN_PATH=.venv-uhd/soapy unshare --net sh -c \\
    'ip link set lo up && .venv-uhd/bin/python benchmarks/sim_to_real.py MODEL.zip radio'
"""

import socket
import sys
import tempfile
from pathlib import Path

import numpy as np
from markdown_table import header, row

import crn_env
from crn_env.cli.main import main as crn
from crn_env.evaluation.summary import format_interval, interval
from crn_env.rl import train

K, RADIO_SLOTS, WARM_UP_SLOTS = 8, 2000, 32
GAME = {"K": K, "N": 1, "J": 3, "reward": "local"}
JAMMER = "markov"
HEARING = {"level_db": 10, "detector_samples": 100}
SIMULATED = crn_env.Markov(correlation=0.9, p_range=(0, 0.8))


def successes(su, occupancy, **more):
    result = crn_env.evaluate(su, JAMMER, occupancy=occupancy, **GAME | HEARING | more)
    return format_interval(interval(result.successes / result.slots), 3)


def compare(label, model, measured, busy, folder, **more):
    """The same primary users, with the levels that were measured and with simulated ones."""
    np.save(folder / "busy.npy", busy)
    decided = crn_env.Trace(folder / "busy.npy", ones="busy", loop=True)
    cells = [
        (model, decided),
        (model, measured),
        ("selfish-thompson", decided),
        ("random", decided),
    ]
    row(label, *(successes(*cell, **more) for cell in cells))


def on_the_virtual_radio(model, folder):
    from hw_bridge import USRP

    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("UHD broadcasts to find devices. Run this as its first lines say.")
    flags = f"-K {K} --occupancy markov -p 0.1,0.7,0.4,0.2,0.6,0.3,0.5,0.4 --snr 7 --roll-off 3"
    flags += f" --slots {WARM_UP_SLOTS + RADIO_SLOTS} --slot-duration 0.005 --dc-spike 20"
    output = ["--output", str(folder / "pu.sigmf-meta")]
    crn(["hw", "transmit", *flags.split(), *output], standalone_mode=False)
    device = f"type=soapy,driver=virtual,addr=127.0.0.1,profile=n200,rx={folder}/pu.sigmf-data"
    live = USRP(device=device, slot_duration=0.005, buffer=RADIO_SLOTS)
    busy = crn_env.Trace(folder / "pu.truth.csv").busy()[WARM_UP_SLOTS:]
    compare("the virtual radio", model, live, busy, folder, max_cycles=RADIO_SLOTS, runs=10)


def on_a_file(model, path, folder):
    if path.endswith(".csv"):
        floor = float(np.median(crn_env.Trace(path).power(K)))
        measured = crn_env.Trace(path, threshold=floor + 0.5, loop=True)
    else:
        from hw_bridge import Recording

        measured = Recording(path, slot_duration=0.00128, bandwidth=400e3, loop=True)
    busy = measured.busy(K)
    label = f"{Path(path).name}: {len(busy)} slots, {busy.mean():.0%} busy"
    compare(label, model, measured, busy, folder, max_cycles=2000)


if __name__ == "__main__":
    model, *sources = sys.argv[1:]
    if not Path(model).exists():
        scenario = GAME | HEARING | {"occupancy": SIMULATED, "features": ["levels"]}
        train("su", JAMMER, out=model, **scenario)
    header("Primary users", "Agent, simulated levels", "Measured levels", "Thompson", "Random")
    scores = [
        successes(su, SIMULATED, max_cycles=2000) for su in (model, "selfish-thompson", "random")
    ]
    row("as in training", scores[0], "", *scores[1:])
    with tempfile.TemporaryDirectory() as scratch:
        for source in sources:
            if source == "radio":
                on_the_virtual_radio(model, Path(scratch))
            else:
                on_a_file(model, source, Path(scratch))
