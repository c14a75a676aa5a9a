"""`crn sweep`, and the flags that it shares with the commands built on it."""

from collections.abc import Callable
from pathlib import Path

import click

from crn_env.cli.display import print_text_table, progress_bar
from crn_env.cli.options import F
from crn_env.experiments.sweeps.plan import make_plan
from crn_env.experiments.sweeps.results import shown_table
from crn_env.experiments.sweeps.running import Work
from crn_env.support.errors import InputError
from crn_env.support.files import check_destination
from crn_env.support.printing import shell_command


def worker_options(command: F) -> F:
    """Add --workers and --scheduler."""
    workers = click.option("--workers", type=int, help="Processes.  [default: one for each core]")
    cluster = click.option("--scheduler", metavar="ADDRESS", help="Play on this Dask cluster.")
    return workers(cluster(command))


def output_option(default: str) -> Callable[[F], F]:
    return click.option(
        "-o",
        "--output",
        default=default,
        show_default=True,
        metavar="FOLDER",
        help="Where to write.",
    )


def announce(work: Work) -> None:
    click.echo(
        f"{len(work.cells)} cell{'s' * (len(work.cells) != 1)} to play ({work.slots:,} slots); "
        f"{work.reused} already in {work.folder}.",
        err=True,
    )


@click.command()
@click.argument("file", metavar="FILE.toml")
@click.option(
    "-o",
    "--output",
    metavar="FOLDER",
    help="Where to write.  [default: FILE-results, beside the file]",
)
@click.option("--runs", type=int, help="In place of the file's.")
@click.option("--seed", type=int, help="In place of the file's.")
@worker_options
@click.option(
    "--check", is_flag=True, help="Check the file and list the cells to play. Store none."
)
@click.option("--csv", metavar="FILE", help="Export a row for each run.")
@click.option("--curves-csv", metavar="FILE", help="Export the mean curves.")
@click.option("--overwrite", is_flag=True, help="Replace the CSV files.")
def sweep(
    file: str,
    output: str | None,
    runs: int | None,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    check: bool,
    csv: str | None,
    curves_csv: str | None,
    overwrite: bool,
) -> None:
    """Play a grid of scenarios and policies. Run it again to resume.

    \b
    A sweep file looks like this:
      su = ["cdj", "mctopm", { name = "cnj", T_C = 3000 }]
      jammer = ["coordinated", "bandit"]
      runs = 50
      [scenario]
      K = 16
      [grid]
      J = [2, 4, 6]
    """
    plan = make_plan(file, runs=runs, seed=seed)
    folder = output or Path(file).with_name(f"{Path(file).stem}-results")
    work = Work(plan, folder, workers, scheduler)
    if csv and curves_csv and Path(csv).resolve() == Path(curves_csv).resolve():
        raise InputError("--csv and --curves-csv name the same file. Give each its own.")
    exports = {path: curves for path, curves in ((csv, False), (curves_csv, True)) if path}
    for path in exports:
        check_destination(path, overwrite=overwrite)
    announce(work)
    if check:
        click.echo("".join(f"{cell.name}\n" for cell in work.cells), nl=False)
        return
    with progress_bar("Playing", work.slots) as advance:
        results = work.play(advance)
    print_text_table(shown_table(results))
    for path, curves in exports.items():
        results.to_csv(path, curves=curves, overwrite=overwrite)
        click.echo(f"Wrote {path}", err=True)
    click.echo(f"For figures: crn report {shell_command([str(folder)])}", err=True)
