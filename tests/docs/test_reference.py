"""The generated pages are up to date and whole, and the written ones stay short."""

import re

import pytest
import typer.main

from greco_opt.cli.main import app
from scripts.reference import DOCS, MARK, RECORDS, described_fields, pages, record_class

MAX_WRITTEN_WORDS = 24_000


def test_the_generated_pages_are_up_to_date():
    for name, text in pages().items():
        assert (DOCS / name).read_text(encoding="utf-8") == text, "Run python -m scripts.reference"


def test_every_command_and_argument_has_help():
    for name, command in typer.main.get_command(app).commands.items():
        assert command.help, name
        assert [each.name for each in command.params if not each.help] == [], name


@pytest.mark.parametrize("name", [name for _, name, _ in RECORDS])
def test_every_key_of_a_result_has_a_description(name):
    described = described_fields(record_class(name))
    assert described
    assert [key for key, text in described.items() if not text] == []


def test_every_page_that_the_code_names_exists():
    sources = (DOCS.parent / "greco_opt").rglob("*.py")
    named = {name for path in sources for name in re.findall(r"docs/([\w/]+\.md)", path.read_text("utf-8"))}
    assert [name for name in named if not (DOCS / name).is_file()] == []


def test_the_written_pages_keep_to_their_length():
    texts = {path: path.read_text("utf-8") for path in [DOCS.parent / "README.md", *DOCS.rglob("*.md")]}
    generated = {path for path, text in texts.items() if text.startswith(MARK)}
    assert {path.name for path in generated} == pages().keys()
    assert sum(len(texts[path].split()) for path in texts.keys() - generated) < MAX_WRITTEN_WORDS
