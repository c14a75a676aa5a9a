"""From a text file, however it was saved, to rows of cells and their numbers."""

import csv
import gzip
import math
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from crn_env.occupancy.readers import formats, limits
from crn_env.support.errors import InputError
from crn_env.support.files import open_text
from crn_env.support.printing import printable

TABLE_VERSION = 1
VERSION_LINE = f"# crn-occupancy {TABLE_VERSION}"
"""The first line of the tables that crn-env itself writes."""

HEAD_LINES = 100
"""The rows from which the layout of a table is worked out."""

_HEAD_CHARACTERS = 2**20
_SHEET_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"
# A row that starts with a spreadsheet's error is a damaged slot, not a comment.
_IGNORED = re.compile(rf'[\s,;"]*$|\s*(?:```|sep=.$|"?(?!{_SHEET_ERROR})#)')
# Windows prints both NaN and -inf as -1.#J.
_MISSING = re.compile(rf"n/?a|null|none|-?nan\(\w*\)|-?1\.#\w+|{_SHEET_ERROR}", re.IGNORECASE)
# How whole numbers look, and what is left of one that lost its decimals or its exponent.
_CUT_NUMBERS = (
    (r"-?\d+[.,]\d+", r"-?\d*"),
    (r"-?\d[.,]\d+[eE][-+]\d\d+", r"-?([1-9][.,]?\d*([eE][-+]?\d?)?)?"),
)
_TRUTH = {"true": 1.0, "false": 0.0}


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty cells at the end. They may have spaces around them."""
    ended: bool
    """A line end follows, which a stopped capture's last row lacks."""

    def ends_within_a_number(self, peers: Sequence[str]) -> bool:
        """Whether -76.31 was cut to -7, or 3.1e-09 to 3.1: the last cell is unlike its peers."""
        if self.ended or not peers:
            return False
        return any(
            re.fullmatch(cut, self.cells[-1].strip())
            and all(re.fullmatch(whole, cell.strip()) for cell in peers)
            for whole, cut in _CUT_NUMBERS
        )


def number(cell: str) -> float | None:
    """A cell's value: NaN for a mark such as n/a, and None for any other text."""
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        cell = cell.strip()
        return math.nan if _MISSING.fullmatch(cell) else _TRUTH.get(cell.lower())


def numbers(cells: Sequence[str]) -> list[float]:
    """The cells' values. Raises `ValueError` with the place of the first cell that has none."""
    try:
        return list(map(float, cells))
    except ValueError:
        values = [number(cell) for cell in cells]
    if None in values:
        raise ValueError(values.index(None))
    return [value for value in values if value is not None]


def quoted(cell: str) -> str:
    return repr(cell.strip()[:40])


def warn(path: Path, message: str) -> None:
    warnings.warn(printable(f"{path.name}: {message}"), stacklevel=2)


def leave_out(path: Path, what: str, why: str = "") -> list[str]:
    """Warn that a part of the file is not used, and return it for the account of the file."""
    warn(path, f"left out {what}{why}.")
    return [what]


def read_head(path: Path) -> list[Row]:
    """The first rows, from which a reader works out the file's layout."""
    lines = _head_lines(path)
    delimiter = _delimiter(lines)
    return [_split(path, line, text, delimiter) for line, text in lines]


def read_rows(path: Path) -> Iterator[Row]:
    """Every row that is neither blank nor a comment."""
    delimiter = _delimiter(_head_lines(path))
    return (_split(path, line, text, delimiter) for line, text in _lines(path))


def _lines(path: Path, most_skipped: float = math.inf) -> Iterator[tuple[int, str]]:
    """Each line that is neither blank nor a comment, with its number."""
    line = skipped = 0
    try:
        with open_text(path) as file:
            while text := file.readline(limits.MAX_LINE_LENGTH + 1):
                line += 1
                if "\0" in text:
                    formats.refuse_other_formats(path)
                    raise InputError(
                        f"{path}, line {line} is not text. Delete the line, or save the table as "
                        "CSV. If the file holds IQ samples, gunzip it if need be and rename it to "
                        ".raw."
                    )
                if len(text) > limits.MAX_LINE_LENGTH:
                    raise limits.too_large(path, f"{limits.MAX_LINE_LENGTH:,} characters in a line")
                if len(text) > limits.MAX_CELLS < max(map(text.count, ",;\t ")):
                    raise limits.too_large(path, f"{limits.MAX_CELLS:,} cells in a line")
                if line == 1:
                    _check_version(path, text)
                if not _IGNORED.match(text):
                    yield line, text
                elif (skipped := skipped + 1 + len(text) // 100) > most_skipped:
                    limit = f"{most_skipped:,} lines of comments at its start"
                    raise limits.too_large(path, limit, "Delete them.")
    except EOFError:
        warn(path, f"the gzip stream breaks off after line {line:,}.")
    except (gzip.BadGzipFile, zlib.error, UnicodeError) as error:
        raise limits.damaged(path, error) from error


def _check_version(path: Path, first_line: str) -> None:
    stated = re.match(r'"?# crn-occupancy (\d{1,9})', first_line)
    if stated and int(stated[1]) > TABLE_VERSION:
        raise InputError(f"{path} has the newer format version {stated[1]}. Upgrade crn-env.")


def _head_lines(path: Path) -> list[tuple[int, str]]:
    head, characters = [], 0
    for line, text in _lines(path, limits.MAX_COMMENTS):
        head.append((line, text))
        characters += len(text)
        if len(head) == HEAD_LINES or (characters > _HEAD_CHARACTERS and len(head) > 2):
            break
    if not head:
        raise InputError(f"{path} holds no data. Check the capture or export that wrote it.")
    return head


def _delimiter(head: list[tuple[int, str]]) -> str | None:
    """None stands for spaces. Commas come last, since beside the others they mark decimals."""
    below_titles = [text for _, text in head[len(head) // 2 :]]
    for delimiter in "\t;,":
        if 2 * sum(delimiter in text for text in below_titles) >= len(below_titles):
            return delimiter
    return None


def _split(path: Path, line: int, text: str, delimiter: str | None) -> Row:
    if '"' in text:
        with limits.damage_in(path, csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    while len(cells) > 1 and not cells[-1].strip():
        cells.pop()
    return Row(line, cells, text.endswith("\n"))
