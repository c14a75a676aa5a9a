"""How large a trace may be. Parsing is slow, so a file is measured before it is parsed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from crn_env.support.errors import InputError
from crn_env.support.files import BAD_GZIP, open_binary

MAX_VALUES = 50_000_000
MAX_LINES = 50_000_000
MAX_BYTES = 2**31
MAX_LINE_LENGTH = 2**25
MAX_CELLS = 2**21 + 16  # in a line: rtl_power's widest row has 2**21 values
MAX_COLUMNS = 2**16
MAX_COMMENTS = 100_000  # lines among the first rows; each 100 characters count as one more

_ALWAYS_UNPACKED = 420_000_000  # bytes: MAX_VALUES doubles fit, and more is found within a second
_MOST_EXPANSION = 20  # measurements shrink about five times
_CHUNK = 2**20


def too_large(path: Path, limit: str, mend: str = "Save a part of it as a new file.") -> InputError:
    return InputError(f"{path} is too large: the limit is {limit}. {mend}")


def damaged(path: Path, error: object) -> InputError:
    return InputError(f"{path} is damaged ({error}). Copy or save it again.")


@contextmanager
def damage_in(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Blame these errors on the file. A refusal that names its own mend passes through."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise damaged(path, error) from error


def check_size(path: Path) -> None:
    """Refuse a file by its length alone."""
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise too_large(path, f"{MAX_BYTES:,} bytes")


def check_values(path: Path, count: int) -> None:
    if count > MAX_VALUES:
        raise too_large(path, f"{MAX_VALUES:,} values")


def check_lines(path: Path, values_a_line: float) -> None:
    """Count a text file's lines, and stop as soon as they would pass a limit."""
    size, line_feeds, returns = 0, 0, 0
    most_bytes = min(most_unpacked(path), MAX_BYTES)
    with open_binary(path) as file:
        try:
            while chunk := file.read(_CHUNK):
                codes, size = np.frombuffer(chunk, np.uint8), size + len(chunk)
                line_feeds += int(np.count_nonzero(codes == ord("\n")))
                returns += int(np.count_nonzero(codes == ord("\r")))
                if (lines := max(line_feeds, returns)) > MAX_LINES:
                    raise too_large(path, f"{MAX_LINES:,} lines")
                check_values(path, int((lines - 1) * values_a_line))  # one may be a header
                if size > most_bytes:
                    raise expands_too_far(path, most_bytes)
        except BAD_GZIP:
            return  # the reader keeps what comes before the break, and says so


def most_unpacked(path: Path) -> int:
    """The bytes that a compressed file of this size may hold."""
    return max(_MOST_EXPANSION * path.stat().st_size, _ALWAYS_UNPACKED)


def expands_too_far(path: Path, limit: int) -> InputError:
    mend = "Save it again with -v6" if path.suffix.lower() == ".mat" else "Unpack it yourself"
    if limit == MAX_BYTES:
        mend = "Save a part of it as a new file"
    return InputError(f"{path} unpacks to more than its limit of {limit:,} bytes. {mend}.")
