"""What the commands print. Users' text is never read as markup, or as a terminal's control codes."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from greco_opt.report.text import printable

stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(stderr=True, markup=False, emoji=False, highlight=False)

# A pipe or a log has no right edge, and a wrapped name could not be searched for.
_UNWRAPPED = 10_000


def say(line: str, style: str = "") -> None:
    """Print one line."""
    stdout.print(Text(printable(line), style), soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Print rows of text under a header."""
    _print(Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), header, rows, title)


def print_facts(facts: Iterable[tuple[str, str]], title: str = "") -> None:
    """Print labels, each with its value."""
    _print(Table(box=None, show_header=False, pad_edge=False), ("", ""), facts, title)


def _print(table: Table, header: Sequence[str], rows: Iterable[Sequence[str]], title: str) -> None:
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        say(title, "bold")
    if stdout.is_terminal:
        stdout.print(table)
    else:
        for line in stdout.render_lines(table, stdout.options.update_width(_UNWRAPPED), pad=False):
            say("".join(segment.text for segment in line).rstrip())
    say("")
