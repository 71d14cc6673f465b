"""The values that .tor and .tci files share: numbers with units, words, references, structs and sequences."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from greco_opt.base.errors import InputError
from greco_opt.formats.text.numbers import quoted

MAX_PROJECT_BYTES = 5_000_000
MAX_NESTING = 20
NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"

_BLANK = re.compile(r"(?:\s+|//[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_NAME = re.compile(r'(?:(?!//|/\*)[^\s,():"])++')
_WORD = re.compile(r'(?:(?!//)[^\s,()"])++')
_NUMBER = re.compile(rf"([-+]?{NUMBER})([A-Za-z]*)")
_QUOTED = re.compile(r'"([^"]*)"')
_UNIT = re.compile(r"[A-Za-z][A-Za-z/]*?(?=//)|[A-Za-z][A-Za-z/]*+(?!\w|\s*:)")
_CELL = re.compile(r'//[^\n]*|"([^"]*)"|([^\s,"]+)')
_TABLE_ROWS = re.compile(r'(?:[^()"]++|"[^"]*"|\([^()]*\))*+')


@dataclass(frozen=True)
class Quantity:
    """A number, or quoted text that may be an expression, with the unit that follows it."""

    value: float | str
    unit: str = ""


@dataclass(frozen=True)
class Ref:
    """`ref(name)`. The name is empty where it refers to nothing."""

    name: str


@dataclass(frozen=True)
class TableValue:
    """`table(...)`, whose rows are kept as text."""

    rows: str


Value = Quantity | Ref | TableValue | str | list["Value"] | dict[str, "Value"]
"""A `str` is a bare word, a list a `sequence`, and a dict a `struct`."""


class Scanner:
    """Reads a text from start to end. Every method raises an `InputError` that names the line."""

    def __init__(self, text: str, name: str, first_line: int = 1) -> None:
        self._text, self._name = text, name
        self._position = self._counted = 0
        self._line = first_line

    @property
    def line(self) -> int:
        """Of what comes next, from 1."""
        self._match(_BLANK)
        self._line += self._text.count("\n", self._counted, self._position)
        self._counted = self._position
        return self._line

    def peek(self) -> str:
        """The next character that is no blank or comment. Empty at the end."""
        if blank := _BLANK.match(self._text, self._position):
            self._position = blank.end()
        return self._text[self._position : self._position + 1]

    def error(self, expected: str) -> InputError:
        """Says what stands where something else was `expected`."""
        line, rest = self.line, self._text[self._position : self._position + 30].partition("\n")[0]
        found = f"found {quoted(rest)}. Correct it" if rest else "but it ends here. It may be cut short"
        return InputError(f"{self._name}, line {line}: expected {expected}, {found}.")

    def name(self, what: str) -> str:
        """An object's, a class's or an attribute's name, which a message calls `what`."""
        if not (match := self._match(_NAME)):
            raise self.error(what)
        return match[0]

    def attributes(self, depth: int = 0) -> dict[str, Value]:
        """`(name : value, ...)`, by names in lower case."""
        found: dict[str, Value] = {}
        for _ in self._items(depth):
            name = self.name("an attribute's name").lower()
            if name in found:
                raise InputError(f"{self._name}, line {self.line}: {name} is given twice. Keep one.")
            self._expect(":")
            found[name] = self._value(depth + 1)
        return found

    def _items(self, depth: int) -> Iterator[None]:
        """Stops before each item of a list in parentheses. A comma may follow the last."""
        if depth > MAX_NESTING:
            raise self.error(f"values nested at most {MAX_NESTING} deep")
        self._expect("(")
        while self.peek() != ")":
            yield
            if self.peek() != ")":
                self._expect(",", "a comma or )")
        self._expect(")")

    def _value(self, depth: int) -> Value:
        if text := self._match(_QUOTED):
            return Quantity(text[1].replace("\n", ""), self._unit())
        if not (word := self._match(_WORD)):
            raise self.error("a value")
        if self.peek() == "(":
            return self._compound(word[0].lower(), depth)
        if number := _NUMBER.fullmatch(word[0]):
            return Quantity(to_float(number[1]), number[2] or self._unit())
        return word[0]

    def _compound(self, kind: str, depth: int) -> Value:
        if kind == "struct":
            return self.attributes(depth)
        if kind == "sequence":
            return [self._value(depth + 1) for _ in self._items(depth)]
        if kind not in ("ref", "table"):
            raise self.error("struct, sequence, ref or table before a parenthesis")
        self._expect("(")
        inside = match[0] if (match := self._match(_NAME if kind == "ref" else _TABLE_ROWS)) else ""
        self._expect(")")
        return Ref(inside) if kind == "ref" else TableValue(inside)

    def _unit(self) -> str:
        return match[0] if (match := self._match(_UNIT)) else ""

    def _expect(self, mark: str, what: str = "") -> None:
        if self.peek() != mark:
            raise self.error(what or f"'{mark}'")
        self._position += 1

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self.peek()
        if match := pattern.match(self._text, self._position):
            self._position = match.end()
        return match


def to_float(number: str) -> float:
    """Of text that matches `NUMBER`, whose exponent may be Fortran's D."""
    return float(number.lower().replace("d", "e"))


def table_cells(table: TableValue) -> list[Value]:
    """Its numbers, quoted expressions and words, row after row."""
    cells: list[Value] = []
    for text, word in _CELL.findall(table.rows):
        if number := _NUMBER.fullmatch(word):
            cells.append(Quantity(to_float(number[1]), number[2]))
        elif text or word:
            cells.append(word or Quantity(text.replace("\n", "")))
    return cells


def value_text(value: Value) -> str:
    """A value as `Scanner` reads it."""
    match value:
        case Quantity(str(text), unit):
            return f'"{text}" {unit}'.rstrip()
        case Quantity(number, unit):
            return f"{number if isinstance(number, int) else float(number) + 0.0!r} {unit}".rstrip()
        case Ref(name):
            return f"ref({name})"
        case TableValue(rows):
            return f"table({rows})"
        case list():
            return f"sequence({', '.join(map(value_text, value))})"
        case dict():
            return f"struct({', '.join(f'{key}: {value_text(each)}' for key, each in value.items())})"
    return str(value)
