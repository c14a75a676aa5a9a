"""Progress bars and tables for the terminal."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from crn_env.evaluation.result import Result
from crn_env.reporting.match_table import match_notes, match_table
from crn_env.reporting.tables import TextTable
from crn_env.support.printing import one_line


def console() -> Console:
    """Standard output, on which a user's text is never read as markup."""
    return Console(markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bar(
    description: str, total: float, seconds: float | None = None
) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. It shows only where standard error is a terminal.

    If the work is to end within so many `seconds`, the bar keeps up with the clock too.
    """
    errors, began, done = Console(stderr=True), time.monotonic(), 0.0
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(description, total=total)

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            by_clock = total * (time.monotonic() - began) / seconds if seconds else 0
            bar.update(task, completed=max(done, by_clock))

        yield advance


def print_table(headers: Sequence[str], rows: Sequence[Sequence[str]], *, labels: int = 1) -> None:
    """Print a table whole, however narrow the terminal. The first `labels` columns are text."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, header in enumerate(headers):
        table.add_column(
            one_line(header), justify="left" if column < labels else "right", no_wrap=True
        )
    for row in rows:
        table.add_row(*map(one_line, row))
    output = console()
    output.width = 10_000
    output.print(table)


def print_text_table(table: TextTable) -> None:
    """Print a table between its caption and its note."""
    click.echo(f"{one_line(table.caption)}\n")
    print_table(table.headers, table.rows, labels=table.labels)
    if table.note:
        click.echo(f"\n{one_line(table.note)}")


def print_results(results: Sequence[Result]) -> None:
    print_text_table(match_table(results))
    click.echo("\n".join(["", *map(one_line, match_notes(results))]))
