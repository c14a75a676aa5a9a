"""What the host needs for a radio: UHD's bindings, and buffers that keep up with it."""

import importlib
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np

from crn_env.support.errors import MissingExtraError

_INSTALL = (
    "On Debian 12, run `apt-get install python3-uhd`, and link /usr/lib/python3/dist-packages/uhd "
    "into an environment made with /usr/bin/python3. docs/hardware.md has the steps."
)


def load_uhd() -> Any:
    check_numpy()
    try:
        uhd = importlib.import_module("uhd")
        # From version 4.9, `import uhd` succeeds even if its parts fail to load.
        for part in ("libpyuhd", "types", "usrp"):
            importlib.import_module(f"uhd.{part}")
    except ImportError as error:
        raise MissingExtraError(
            f"UHD's Python bindings cannot be imported ({error}). {_INSTALL}"
        ) from error
    return uhd


def check_numpy() -> None:
    """Refuse bindings built for NumPy 1 under NumPy 2: they import, then crash on any samples."""
    spec = importlib.util.find_spec("uhd")
    if spec is None or np.__version__.startswith("1."):
        return
    for folder in spec.submodule_search_locations or ():
        if any(map(_built_for_numpy_1, Path(folder).glob("libpyuhd*.*"))):
            raise MissingExtraError(
                f"This UHD was built for NumPy 1, and would crash under NumPy {np.__version__}. "
                'Run: pip install "numpy==1.26.4" scipy numba matplotlib\n'
                "Naming all four makes pip choose versions that work together."
            )


def _built_for_numpy_1(library: Path) -> bool:
    # NumPy's headers compile in the name of the module that holds its C API, and 2.0 renamed it.
    code = library.read_bytes()
    return b"numpy.core._multiarray_umath" in code and b"numpy._core._multiarray_umath" not in code


SOCKET_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")

# The bytes that UHD asks of the kernel: half a second at an N200's fastest rate, and for the later
# radios 20 ms of 10-gigabit Ethernet.
_SOCKET_BUFFERS = {("N2", "USRP2"): 50_000_000, ("X3", "X4", "N3"): 25_000_000}


def wanted_socket_buffer(model: str) -> int | None:
    """The receive buffer that UHD wants, in bytes. None if the radio is not on Ethernet."""
    sizes = (size for names, size in _SOCKET_BUFFERS.items() if model.upper().startswith(names))
    return next(sizes, None)


def socket_buffer_limit() -> int | None:
    """The largest receive buffer that Linux allows, in bytes. None on other systems."""
    try:
        return int(SOCKET_BUFFER_LIMIT.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None


def relief(model: str, direction: str) -> str:
    """What to try when the host falls behind. `direction` is "recv" or "send", as UHD has it."""
    advice = "Close other programs, or lower --sample-rate."
    if model.upper().startswith("B2"):
        return f"Add num_{direction}_frames=256 to --device, for a longer USB queue. {advice}"
    return advice
