"""Results and checks as the terminal shows them."""

from typing import TYPE_CHECKING

from greco_opt.cli.console import print_facts, print_table, say
from greco_opt.report import tables
from greco_opt.runs.names import DESIGN, REPORT

if TYPE_CHECKING:
    from greco_opt.api.result import Result
    from greco_opt.runs.folder import Summary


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
