"""What the commands print. Users' text is never read as markup, or as a terminal's control codes."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from greco_opt.report import tables
from greco_opt.report.text import printable
from greco_opt.runs.names import DESIGN, REPORT

if TYPE_CHECKING:
    from greco_opt.api.result import Result
    from greco_opt.runs.folder import Summary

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


def print_result(result: "Result") -> None:
    """The closing table of margins, and the verdict."""
    summary = result.summary
    if summary["masks"]:
        print_table(*tables.margin_table(summary))
    if "beams" in summary:
        print_table(*tables.beams_table(summary))
    for make in (tables.cases_table, tables.noise_table, tables.methods_table):
        if (table := make(summary)).rows:
            print_table(*table)
    groups = (tables.headline_facts, tables.shaping_facts, tables.feed_facts, tables.study_facts)
    print_facts(fact for group in groups for fact in group(summary))
    _print_diagnoses(summary)
    word, sentence = tables.verdict(summary)
    say(f"{word}. {sentence}", {"PASS": "bold green", "FAIL": "bold red"}.get(word, ""))
    if summary["method"] is not None:
        say(f"Design: {result.folder / DESIGN}")
    say(f"Report: {result.folder / REPORT}")


def print_checkup(checked: "Summary") -> None:
    """What `greco_opt.check` found."""
    from greco_opt.report import checkup

    print_by_frequency(checkup.antenna_table(checked))
    for table in (checkup.mask_table(checked), checkup.file_table(checked)):
        if table.rows:
            print_table(*table)
    print_facts(checkup.checkup_facts(checked))
    _print_diagnoses(checked)


def print_by_frequency(table: tables.TextTable) -> None:
    """A table with a column for each frequency, a few at a time."""
    for block in tables.in_blocks(table, 3):
        print_table(*block)


def _print_diagnoses(summary: "Summary") -> None:
    for heading, evidence, cure in tables.diagnosis_paragraphs(summary):
        say(f"{heading} {evidence}")
        say(f"Cure: {cure}")
        say("")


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
