"""GRASP's .tci files: `COMMAND OBJECT target action ( argument : value, ... )`, with `&` to go on."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from greco_opt.base.errors import InputError
from greco_opt.base.files import read_text
from greco_opt.formats.grasp.syntax import MAX_PROJECT_BYTES, Scanner, Value, value_text

MAX_COMMANDS = 5_000

_COMMAND = re.compile(r"COMMAND\s+OBJECT\s", re.IGNORECASE)
_CODE = re.compile(r'(?:"[^"]*"|(?!//|#).)*+')
_WIDTH = 76


class Command(NamedTuple):
    """One command, with its values as they were written."""

    target: str
    action: str
    """In lower case."""
    arguments: dict[str, Value]
    line: int = 0


def read_tci(path: Path) -> tuple[list[Command], dict[int, str]]:
    """The commands before `QUIT`, in the file's order, and the other statements by their lines.

    Raises:
        InputError: A command is malformed, or there are too many.
    """
    commands, others = list[Command](), dict[int, str]()
    is_empty = path.is_file() and not path.stat().st_size
    for line, statement in _statements("" if is_empty else read_text(path, MAX_PROJECT_BYTES)):
        if statement.upper() == "QUIT":
            break
        if start := _COMMAND.match(statement):
            scanner = Scanner(statement[start.end() :], str(path), line)
            target, action = scanner.name("an object's name"), scanner.name("a command").lower()
            commands.append(Command(target, action, scanner.attributes() if scanner.peek() else {}, line))
        elif _COMMAND.search(statement):
            raise InputError(
                f"{path}, line {line}: something stands before COMMAND OBJECT. Start a line with it."
            )
        else:
            others[line] = statement
        if len(commands) + len(others) > MAX_COMMANDS:
            raise InputError(f"{path} has over {MAX_COMMANDS:,} commands. Keep those of one analysis.")
    return commands, others


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each with its first line, its continuations joined and its comments removed."""
    parts: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        code = _CODE.findall(line)[0].strip()
        parts.append(code.removesuffix("&"))
        if not code.endswith("&"):
            if statement := "\n".join(parts).strip():
                yield number - len(parts) + 1, statement
            parts = []


def tci_text(commands: Iterable[Command], comment: str) -> str:
    """A file of these commands, under one line of comment."""
    statements = [f"// {comment}"]
    for target, action, arguments, _ in commands:
        listed = ", ".join(f"{key} : {value_text(value)}" for key, value in arguments.items())
        whole = f"COMMAND OBJECT {target} {action} ( {listed})"
        lines = textwrap.wrap(whole, _WIDTH, break_long_words=False, break_on_hyphens=False)
        statements.append("  &\n".join(lines))
    return "\n".join([*statements, "QUIT", ""])
