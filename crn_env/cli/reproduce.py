"""`crn reproduce`."""

from pathlib import Path

import click

from crn_env.cli.display import print_table, progress_bar
from crn_env.cli.sweep import output_option, worker_options
from crn_env.experiments.paper.reproduction import play_paper
from crn_env.experiments.paper.verdicts import tally
from crn_env.reporting.page import PAGE


@click.command()
@output_option("reproduction")
@click.option("--runs", default=50, show_default=True, help="Runs of each cell.")
@click.option("--seed", default=0, show_default=True, help="One seed gives one result.")
@click.option(
    "--every-case", is_flag=True, help="Go on with a claim's cases after its verdict is settled."
)
@worker_options
@click.option("--overwrite", is_flag=True, help="Replace the page and its figures.")
def reproduce(
    output: str,
    runs: int,
    seed: int,
    every_case: bool,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
) -> None:
    """Play every figure of the paper, and judge its claims. Run it again to resume."""
    verdicts = play_paper(
        Path(output),
        runs=runs,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        every_case=every_case,
        tracker=progress_bar,
    )
    rows = [[verdict.source, verdict.claim, verdict.verdict] for verdict in verdicts]
    print_table(["where", "claim", "verdict"], rows, labels=3)
    click.echo(f"\n{tally(verdicts)}\nThe evidence and the figures are in {Path(output, PAGE)}")
