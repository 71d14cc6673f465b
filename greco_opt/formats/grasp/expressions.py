"""The arithmetic that a .tor file puts in quotes, over `ref()`s to its variables."""

import math
import re
from collections.abc import Callable, Mapping

from greco_opt.formats.grasp.syntax import NUMBER, to_float
from greco_opt.formats.text.numbers import quoted

MAX_LENGTH = 10_000
MAX_NESTING = 50

_REFERENCE = r"ref\s*\(\s*([^\s()]+)\s*\)"
_TOKEN = re.compile(rf"{_REFERENCE}|{NUMBER}|[a-z]\w*|\*\*|\S", re.IGNORECASE)
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "sqrt", "exp", "log10")},
    **{name: getattr(math, name) for name in ("asinh", "acosh", "atanh", "floor", "ceil")},
    "abs": abs,
    "ln": math.log,
    "min": min,
    "max": max,
    "sind": lambda x: math.sin(math.radians(x)),
    "cosd": lambda x: math.cos(math.radians(x)),
    "tand": lambda x: math.tan(math.radians(x)),
    "asind": lambda x: math.degrees(math.asin(x)),
    "acosd": lambda x: math.degrees(math.acos(x)),
    "atand": lambda x: math.degrees(math.atan(x)),
    "atan2d": lambda y, x: math.degrees(math.atan2(y, x)),
}


class ExpressionError(Exception):
    """Its message ends a sentence that starts with the expression."""


def references(text: str) -> list[str]:
    """The names of the variables that an expression uses."""
    return re.findall(_REFERENCE, text[:MAX_LENGTH], re.IGNORECASE)


def evaluate(text: str, variables: Mapping[str, float]) -> float:
    """An expression's value, given those of its `references`. A power binds tighter than a sign.

    Raises:
        ExpressionError: It is malformed, too long or too deep, or has no finite real value.
    """
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"is longer than {MAX_LENGTH:,} characters")
    parser = _Parser(text, variables)
    try:
        value = parser.sum(0)
    except (ArithmeticError, ValueError):
        value = math.nan
    else:
        parser.expect("")
    if not math.isfinite(value):
        raise ExpressionError("has no finite real value")
    return value


class _Parser:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(self, text: str, variables: Mapping[str, float]) -> None:
        self._tokens = [(match[0].lower(), match[1]) for match in _TOKEN.finditer(text)][::-1]
        self._variables = variables

    def sum(self, depth: int) -> float:
        value = self._product(depth)
        while sign := self._take("+", "-"):
            term = self._product(depth)
            value = value + term if sign == "+" else value - term
        return value

    def expect(self, token: str) -> None:
        if self._next != token:
            raise self._unexpected()
        self._take(token)

    @property
    def _next(self) -> str:
        return self._tokens[-1][0] if self._tokens else ""

    def _take(self, *tokens: str) -> str:
        return self._tokens.pop()[0] if self._tokens and self._next in tokens else ""

    def _unexpected(self) -> ExpressionError:
        return ExpressionError(f"has an unexpected {quoted(self._next)}" if self._next else "ends too soon")

    def _product(self, depth: int) -> float:
        value = self._power(depth)
        while operator := self._take("*", "/"):
            factor = self._power(depth)
            value = value * factor if operator == "*" else value / factor
        return value

    def _power(self, depth: int) -> float:
        if depth > MAX_NESTING:
            raise ExpressionError(f"is nested more than {MAX_NESTING} deep")
        if sign := self._take("+", "-"):
            return self._power(depth + 1) * (-1 if sign == "-" else 1)
        base = self._operand(depth + 1)
        return math.pow(base, self._power(depth + 1)) if self._take("^", "**") else base

    def _operand(self, depth: int) -> float:
        token = self._next
        if self._tokens and self._tokens[-1][1]:
            return self._variables[self._tokens.pop()[1]]
        if re.fullmatch(NUMBER, token):
            return to_float(self._take(token))
        if self._take("pi"):
            if self._take("("):
                self.expect(")")
            return math.pi
        if token != "(" and token not in _FUNCTIONS:
            raise self._unexpected()
        function = _FUNCTIONS.get(self._take(*_FUNCTIONS), float)
        self.expect("(")
        arguments = [self.sum(depth)]
        while self._take(","):
            arguments.append(self.sum(depth))
        self.expect(")")
        try:
            return float(function(*arguments))
        except TypeError:
            raise ExpressionError(f"has the wrong number of arguments after {quoted(token)}") from None
