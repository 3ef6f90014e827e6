"""Terminal output: data to standard output, notes and progress to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from feeder_rbf._results import Note


def note(message: str) -> None:
    """Tell the user something that is not the command's data."""
    print(message, file=sys.stderr)


def tell(notes: Iterable[Note]) -> None:
    """Print a result's notes, with its warnings marked."""
    for said in notes:
        note(said.shown)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, n_labels: int = 1) -> None:
    """Print a table whose first `n_labels` columns are words and whose others are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, name in enumerate(header):
        table.add_column(
            Text(name), justify="left" if position < n_labels else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def working(label: str) -> Iterator[None]:
    """On a terminal, show that a job with no measure of its progress goes on, and for how long."""
    if not sys.stderr.isatty():
        yield
        return

    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), label, TimeElapsedColumn()
    # A result may be on its way to standard output, which must stay the user's.
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        bar.add_task(label, total=None)
        yield


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `report(done, total)`: a bar on a terminal, a line each quarter in a log."""
    if not sys.stderr.isatty():
        quarters_shown = 0

        def log(done: int, total: int) -> None:
            nonlocal quarters_shown
            if (quarters := 4 * done // max(total, 1)) > quarters_shown:
                quarters_shown = quarters
                note(f"{label}: {done:,} of {total:,}")

        note(f"{label}...")
        yield log
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
