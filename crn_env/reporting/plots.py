"""Curves of results, legible in grey, and fonts for any script. This module loads matplotlib."""

import functools
import itertools
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import font_manager, get_cachedir, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import YARDSTICK_LABELS, interval
from crn_env.reporting.tables import each_true_yardsticks
from crn_env.support import checks
from crn_env.support.files import PathLike, atomic_path, check_destination
from crn_env.support.printing import one_line

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vPX<>"
_YARDSTICK_DASHES = ((12, 2), (6, 2, 1, 2, 1, 2), (1, 2))
_THROUGHPUT_WINDOWS = 60

DPI = 150


def line_style(index: int, **changes: Any) -> dict[str, Any]:
    """Colour, dashes and marker for the index-th series: any one of them tells it apart."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        **changes,
    }


def literal(text: str) -> str:
    """A user's text, which matplotlib will neither read as mathematics nor hide from a legend."""
    lines = "\n".join(map(one_line, text.split("\n")))
    return ("\u200b" if text.startswith("_") else "") + lines.replace("$", r"\$")


def legend_columns(labels: Sequence[str]) -> int:
    """How many fit side by side under a figure that is 10 inches wide."""
    return max(1, min(4, 110 // (max(map(len, labels)) + 7)))


def draw_totals(axes: Axes, results: Sequence[Result], labels: Sequence[str], curve: str) -> None:
    """One of the running totals in `Result.curves`."""
    for index, (result, label) in enumerate(zip(results, labels, strict=True)):
        _draw_band(axes, result, result.checkpoints, result.curves[curve], label, index)


def draw_throughput(axes: Axes, results: Sequence[Result], labels: Sequence[str]) -> None:
    for index, (result, label) in enumerate(zip(results, labels, strict=True)):
        every = max(result.checkpoints.size // _THROUGHPUT_WINDOWS, 1)
        kept = np.arange(result.checkpoints.size)[::-every][::-1]
        ends = result.checkpoints[kept]
        widths = np.diff(ends, prepend=0)
        rates = np.diff(result.curves["successes"][:, kept], prepend=0) / widths
        _draw_band(axes, result, ends - widths / 2, rates, label, index)
    axes.set_ylabel("successes per slot")


def _draw_band(axes: Axes, result: Result, slots: Any, values: Any, label: str, index: int) -> None:
    """The mean with its 95% band, and a thin line where the policy's learning ends."""
    mean, margin = interval(values)
    style = line_style(index)
    axes.plot(slots, mean, label=literal(label), markevery=(index % 5 / 40, 0.125), **style)
    axes.fill_between(slots, mean - margin, mean + margin, color=style["color"], alpha=0.18, lw=0)
    for end in result.su["phase_ends"].values():
        if end < result.checkpoints[-1]:
            axes.axvline(end, color=style["color"], linestyle=style["linestyle"], lw=0.6, alpha=0.6)
    axes.set_xlabel("slot")
    axes.locator_params(nbins=6)
    axes.set_xlim(0, max(result.checkpoints[-1], axes.get_xlim()[1] if index else 0))
    axes.spines[["top", "right"]].set_visible(False)


def draw_yardsticks(axes: Axes, results: Sequence[Result]) -> None:
    """A level line for each yardstick that all results have, unless it has too many values."""
    found = each_true_yardsticks(results)
    for (name, label), dashes in zip(YARDSTICK_LABELS.items(), itertools.cycle(_YARDSTICK_DASHES)):
        if not all(name in values for values in found):
            continue
        levels = sorted({round(values[name], 6) for values in found})
        text = f"{label} {' and '.join(f'{level:.2f}' for level in levels)}"
        for number, level in enumerate(levels if len(levels) <= 2 else []):
            shown = None if number else text
            axes.axhline(level, color="0.35", lw=0.9, dashes=dashes, label=shown, zorder=1)


def overview(results: Sequence[Result], labels: Sequence[str], title: str) -> Figure:
    """Regret and throughput, side by side."""
    columns = legend_columns(labels)
    rows = -(-(len(results) + len(YARDSTICK_LABELS)) // columns)
    figure = Figure(figsize=(10, 3.9 + 0.22 * rows), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_totals(left, results, labels, "regret")
    left.set_ylabel("regret (can be negative)")
    draw_throughput(right, results, labels)
    draw_yardsticks(right, results)
    figure.suptitle(literal(title), wrap=True)
    figure.legend(
        *right.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=columns,
        handlelength=3,
        frameon=False,
        title="Bands are 95% intervals. Thin vertical lines end the learning phases.",
    )
    return figure


def check_plot_path(path: PathLike, *, overwrite: bool) -> None:
    """Refuse a plot's path before the work that leads to the plot."""
    formats = [f".{name}" for name in ("png", "pdf", "svg", "jpg", "eps")]
    checks.one_of("plot format", Path(path).suffix.lower(), formats)
    check_destination(path, overwrite=overwrite)


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool, dpi: int = DPI) -> None:
    warn_of_missing(fit_fonts(figure))
    with publishable(), atomic_path(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch, dpi=dpi)


@contextmanager
def publishable() -> Iterator[None]:
    """Embed TrueType fonts: publishers refuse the Type 3 that matplotlib embeds by default."""
    with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), no_glyph_warnings():
        yield


def fit_fonts(figure: Figure) -> set[str]:
    """Give each text the installed fonts that it needs. Returns the characters that none has."""
    missing = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _characters(font_manager.findfont(text.get_fontproperties()))
        lacking = {x for x in text.get_text() if x.isprintable() and ord(x) not in own}
        families = {letter: _family_with(letter) for letter in sorted(lacking)}
        missing |= {letter for letter, family in families.items() if family is None}
        wanted = [*text.get_fontfamily(), *filter(None, families.values())]
        text.set_fontfamily(list(dict.fromkeys(wanted)))
    return missing


def warn_of_missing(characters: Collection[str]) -> None:
    if characters:
        warnings.warn(
            f"No font that Matplotlib knows has {''.join(sorted(characters)[:20])}, so the figures "
            "show boxes. Install one that does, such as Noto Sans CJK, and delete the font list "
            f"in {get_cachedir()}.",
            stacklevel=3,
        )


@contextmanager
def no_glyph_warnings() -> Iterator[None]:
    """Matplotlib would warn once for each character, in each figure."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not sup")
        yield


@contextmanager
def glyphs_only() -> Iterator[None]:
    """Embed fonts without their rules for placing glyphs, which Matplotlib has already applied.

    Sifting those rules takes a quarter of a figure's time. Matplotlib has no setting for it, so
    this adds to fontTools' list of tables to drop, and does nothing if that list has moved.
    """
    from fontTools.subset import Options  # type: ignore[import-untyped]

    dropped = getattr(Options, "_drop_tables_default", [])
    usual = list(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = usual


@functools.cache
def _family_with(letter: str) -> str | None:
    # The "Last Resort" font has every character, but only as a box.
    fonts = [font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name]
    upright = [font for font in fonts if font.style == "normal"]
    upright.sort(key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))
    return next((font.name for font in upright if ord(letter) in _characters(font.fname)), None)


@functools.lru_cache(maxsize=64)
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
        return frozenset()


# Okabe and Ito's colours. The three lists have coprime lengths, so styles seldom repeat.
