"""`crn report`."""

from collections.abc import Sequence
from pathlib import Path

import click

from crn_env.cli.options import split_names
from crn_env.experiments.sweeps.report import MOST_FIGURES, write_report
from crn_env.experiments.sweeps.results import Sweep, load_sweep, read_cells, read_measures
from crn_env.reporting.page import FIGURES
from crn_env.reporting.tables import COLUMNS
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import atomic_path, check_destination
from crn_env.support.printing import one_line

_PRINT_DPI = 300
# Each flag that shapes only some of the outputs, and those outputs. "" is the page.
_SHAPES = {
    **dict.fromkeys(("output", "compare", "reference", "figures"), ("",)),
    **dict.fromkeys(("x", "width"), ("plot",)),
    "measure": ("plot", "latex"),
}


@click.command()
@click.argument("folder")
@click.option("-o", "--output", metavar="FOLDER", help="Where to write.  [default: the sweep's]")
@click.option("--only", multiple=True, metavar="AXIS=VALUE", help="Keep these cells. Repeatable.")
@click.option("--compare", metavar="AXIS", help="What varies within a figure.  [default: su]")
@click.option(
    "--reference", metavar="VALUE", help="Take differences from it.  [default: the first]"
)
@click.option("--figures", type=int, help=f"The most on the page.  [default: {MOST_FIGURES}]")
@click.option("--workers", type=int, help="Processes that draw.  [default: one for each core]")
@click.option("--plot", metavar="FILE", help="Draw one measure for a paper: .pdf, .png or .svg.")
@click.option("--latex", metavar="FILE", help="Write a LaTeX table, with a row for each cell.")
@click.option("--csv", metavar="FILE", help="Write each cell's means and intervals.")
@click.option(
    "--measure",
    multiple=True,
    metavar="NAME,...",
    help=f"The table's columns; the plot draws the first. Of {', '.join(COLUMNS)}.",
)
@click.option("-x", "--x", metavar="AXIS|slot", help="The plot's x axis.  [default: a numeric one]")
@click.option("--width", type=float, metavar="INCHES", help="The plot's.  [default: a column's]")
@click.option("--overwrite", is_flag=True, help="Replace the files.")
def report(
    folder: str,
    output: str | None,
    only: Sequence[str],
    compare: str | None,
    reference: str | None,
    figures: int | None,
    workers: int | None,
    plot: str | None,
    latex: str | None,
    csv: str | None,
    measure: Sequence[str],
    x: str | None,
    width: float | None,
    overwrite: bool,
) -> None:
    """Draw a sweep's results: one HTML page, and its figures as PNG and PDF.

    With --plot, --latex or --csv, it writes those files in place of the page.
    """
    files = {name: path for name, path in (("plot", plot), ("latex", latex), ("csv", csv)) if path}
    _check_flags(files, overwrite=overwrite)
    measures = [checks.one_of("measure", name, COLUMNS) for name in split_names(measure)]
    sweep = load_sweep(folder).select(**_selection(only)) if only else load_sweep(folder)
    if not files:
        page = write_report(
            sweep,
            output,
            compare=compare,
            reference=reference,
            workers=workers,
            figures=MOST_FIGURES if figures is None else figures,
            overwrite=overwrite,
        )
        click.echo(f"Wrote {page}, and its figures to {page.parent / FIGURES}")
    if plot:
        _write_plot(sweep.select(), plot, [*measures, "throughput"][0], x, width, overwrite)
    if latex:
        with atomic_path(latex, overwrite=overwrite) as scratch:
            scratch.write_text(sweep.to_latex(measures or None), encoding="utf-8")
        click.echo(f"Wrote {latex}, which needs \\usepackage{{booktabs}}")
    if csv:
        sweep.select().to_csv(csv, summary=True, overwrite=overwrite)
        click.echo(f"Wrote {csv}")


def _check_flags(files: dict[str, str], *, overwrite: bool) -> None:
    """A flag that would be ignored is refused, as is a file that could not be written."""
    given = click.get_current_context().params
    for flag, outputs in _SHAPES.items():
        if given[flag] not in (None, ()) and not set(outputs) & set(files or [""]):
            if outputs == ("",):
                raise InputError(f"--{flag} shapes the page, which --{min(files)} does not write.")
            raise InputError(f"--{flag} needs {' or '.join(f'--{name} FILE' for name in outputs)}.")
    if len({Path(path).resolve() for path in files.values()}) < len(files):
        raise InputError("Two flags name the same file. Give each its own.")
    for path in files.values():
        check_destination(path, overwrite=overwrite)


def _selection(only: Sequence[str]) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for item in only:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"--only takes an axis and a value, as in --only J=4, not {item!r}.")
        selection.setdefault(name.strip(), []).append(value.strip())
    return selection


def _write_plot(
    sweep: Sweep, path: str, measure: str, x: str | None, width: float | None, overwrite: bool
) -> None:
    from crn_env.reporting.measure_plot import caption_of, column_figure
    from crn_env.reporting.plots import check_plot_path, save_figure

    check_plot_path(path, overwrite=overwrite)
    cells = read_cells(sweep.cells) if x == "slot" else read_measures(sweep.cells)
    save_figure(column_figure(cells, measure, x, width), path, overwrite=overwrite, dpi=_PRINT_DPI)
    click.echo(f"Wrote {path}. For its caption: {one_line(caption_of(cells))}")
