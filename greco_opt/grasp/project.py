"""A project's objects, read as numbers, frames and frequencies, with a record of what was used."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np

from greco_opt.base.arrays import Floats, cross, unit
from greco_opt.base.errors import InputError
from greco_opt.base.units import METRES_PER_UNIT, SPEED_OF_LIGHT
from greco_opt.formats.grasp.expressions import ExpressionError, evaluate, references
from greco_opt.formats.grasp.syntax import Quantity, Ref, TableValue, Value, table_cells, value_text
from greco_opt.formats.grasp.tor import read_tor
from greco_opt.formats.text.numbers import quoted
from greco_opt.geometry.frames import ANTENNA_FRAME, Frame, euler_axes

MAX_REFERENCE_DEPTH = 100
MAX_PARTS = 32
"""Of one reflector: its surfaces, and its holes."""
LENGTHS = {**METRES_PER_UNIT, "km": 1000.0, "ft": 0.3048}

_FREQUENCIES = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
_MAX_FREQUENCIES = 101
_MAX_NUMBER = 1e15
# Files round their axes. Beyond this cosine they were not meant to be at right angles.
_MAX_SKEW = 1e-3
# Attributes of any class that only say what GRASP prints or draws.
_DISPLAY = re.compile(r"(list|plot)(_.*)?|.*_for_plot|comment")


class Project:
    """The objects of a .tor file. Reading one raises an `InputError` that names it and its line."""

    def __init__(self, path: Path) -> None:
        self.path, self.objects = path, read_tor(path)
        self.used: set[str] = set()
        """The names of the objects that have been read."""
        self.notes: list[str] = []
        """Sentences on where the spec differs from the project."""
        self.frames: dict[str, Frame] = {}
        """Those that have been read, by name."""
        self._variables: dict[str, float] = {}
        self._spellings = {name.lower(): name for name in self.objects}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._spellings

    def item(self, name: str, asker: str) -> "Item":
        """The object that `asker`, the start of a message, names in any case. It is not yet `used`."""
        if name not in self:
            raise InputError(f"{asker} names {quoted(name)}, which {self.path.name} lacks. Check the name.")
        found = self.objects.get(name) or self.objects[self._spellings[name.lower()]]
        return Item(self, found.name, found.kind, found.attributes)

    def of_kind(self, *kinds: str) -> list["Item"]:
        """The objects of these classes, in the file's order."""
        return [self.item(name, "") for name, each in self.objects.items() if each.kind in kinds]

    def variable(self, name: str, asker: "Item", within: tuple[str, ...]) -> float:
        """A `real_variable`'s value. `within` holds the variables that are waiting for it."""
        if name not in self._variables:
            item = self.item(name, asker.place)
            item.check_depth(within)
            item.accept({"real_variable": "value"}, "Give a number or a real_variable in its place")
            self._variables[name] = item.scalar("value", within=(*within, item.name))[0]
        return self._variables[name]


@dataclass(frozen=True)
class Item:
    """An object, or a struct within it. A method's `default` stands for an absent attribute."""

    project: Project
    name: str
    kind: str
    values: Mapping[str, Value]
    prefix: str = ""
    """The attributes that lead to a struct, for messages."""

    @property
    def place(self) -> str:
        """The file, line and name, to start a message."""
        return f"{self.project.path}, line {self.project.objects[self.name].line}: {self.name}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}.")

    def unsupported(self, key: str, cure: str = "Only GRASP can analyse this antenna") -> InputError:
        """The refusal of an attribute that may change the field. The `cure` must keep the antenna."""
        return self.error(
            f"{self.prefix}{key} = {quoted(value_text(self.values[key]))} is not supported. {cure}"
        )

    def note(self, sentence: str) -> None:
        """Record a difference between this object and what the spec makes of it."""
        self.project.notes.append(f"{self.name}: {sentence}.")

    def accept(self, known: Mapping[str, str], cure: str) -> None:
        """Count the object as used, if its class is `known` and it has only the attributes listed there.

        `cure` ends the refusal otherwise.
        """
        if self.kind not in known:
            raise self.error(f"its class, {self.kind}, is not supported here. {cure}")
        for key, value in self.values.items():
            if (
                key not in known[self.kind].split()
                and value not in (Ref(""), [])
                and not _DISPLAY.fullmatch(key)
            ):
                raise self.unsupported(key, cure)
        self.project.used.add(self.name)

    def check_depth(self, within: tuple[str, ...]) -> None:
        """Refuse an object that is among those `within` which it is needed, or below too many of them."""
        if self.name in within:
            circle = " -> ".join((*within[within.index(self.name) :], self.name))
            raise self.error(f"it depends on itself ({circle}). Break that cycle")
        if len(within) >= MAX_REFERENCE_DEPTH:
            raise self.error(f"it ends a chain of over {MAX_REFERENCE_DEPTH} references. Shorten it")

    def scalar(
        self, key: str, default: float | None = None, within: tuple[str, ...] = ()
    ) -> tuple[float, str]:
        """A number or an expression's value, and its unit in lower case."""
        if key not in self.values and default is not None:
            return default, ""
        value = self._required(key)
        if isinstance(value, Ref):
            value = Quantity(value_text(value))
        if not isinstance(value, Quantity):
            raise self.wrong(key, "a number")
        if isinstance(number := value.value, str):
            variables = {name: self.project.variable(name, self, within) for name in references(number)}
            try:
                number = evaluate(number, variables)
            except ExpressionError as error:
                raise self.error(f"the expression in {self.prefix}{key} {error}. Correct it") from None
        if abs(number) > _MAX_NUMBER or (within and value.unit):
            raise self.wrong(key, f"a plain number under {_MAX_NUMBER:g}")
        return number, value.unit.lower()

    def number(self, key: str, default: float | None = None) -> float:
        """One without a unit, such as an angle in degrees or a level in dB."""
        number, symbol = self.scalar(key, default)
        if symbol not in ("", "deg", "db"):
            raise self.wrong(key, "a number with no unit")
        return number

    def count(self, key: str, default: int | None = None, least: int = 1) -> int:
        """A whole `number`."""
        if (number := self.number(key, default)) < least or number != int(number):
            raise self.wrong(key, f"a whole number from {least}")
        return int(number)

    def length(self, key: str, default: float | None = None) -> float:
        """In metres."""
        number, symbol = self.scalar(key, default)
        if number and not symbol:
            self.note(f"{self.prefix}{key} has no unit, and is read in metres")
        if (symbol or "m") not in LENGTHS:
            raise self.wrong(key, f"a length in {', '.join(LENGTHS)}")
        return number * LENGTHS[symbol or "m"]

    def size(self, key: str) -> float:
        """A positive `length`."""
        if (length := self.length(key)) < 1e-12:
            raise self.wrong(key, "a positive length")
        return length

    def point(self, key: str, axes: str = "xyz") -> Floats:
        """(axis,) in metres, from a struct. What is absent is zero."""
        struct = self.struct(key, *axes)
        return np.array([struct.length(axis, 0.0) for axis in axes])

    def direction(self, key: str, default: Floats) -> Floats:
        """(3,), a unit vector from a struct."""
        struct = self.struct(key, *"xyz")
        vector = np.array(
            [struct.number(axis, float(each)) for axis, each in zip("xyz", default, strict=True)]
        )
        if math.hypot(*vector) < 1e-12:
            raise self.wrong(key, "a direction")
        return unit(vector)

    def word(self, key: str, *choices: str) -> str:
        """One of the `choices`, of which the first is the default."""
        word = value_text(self.values.get(key, choices[0])).strip('"').lower()
        if word not in choices:
            raise self.unsupported(key, f"The values that are read are {', '.join(choices)}")
        return word

    def unit(self, key: str) -> float:
        """Metres per unit, from a unit's name."""
        return LENGTHS[self.word(key, *LENGTHS)]

    def file(self) -> Path:
        """The file that `file_name` names: from the project's folder or, failing that, in it."""
        value = self._required("file_name")
        given = PureWindowsPath(str(value.value) if isinstance(value, Quantity) else value_text(value))
        folder = self.project.path.parent
        for path in (folder / given.as_posix(), folder / given.name):
            if len(given.name) < 250 and path.is_file():
                if path != folder / given.as_posix():
                    self.note(f"{given} is missing, so {path} is read")
                return path
        raise self.error(f"there is no file {quoted(str(given))}. Put it beside {self.project.path.name}")

    def struct(self, key: str, *members: str) -> "Item":
        """A struct, which is empty if absent. If `members` are given, it may have no others."""
        value = self.values.get(key, {})
        if not isinstance(value, dict) or (members and value.keys() - members):
            raise self.wrong(key, f"a struct of {', '.join(members) or 'values'}")
        return replace(self, values=value, prefix=f"{self.prefix}{key}.")

    def sequence(self, key: str) -> "Item":
        """A sequence, as a struct whose members are 1, 2 and so on. A lone value is a sequence of one."""
        value = self.values.get(key, [])
        members = enumerate(value if isinstance(value, list) else [value], 1)
        return replace(self, values={str(i): each for i, each in members}, prefix=f"{self.prefix}{key}.")

    def table(self, key: str, width: int, most: int) -> Floats:
        """(row, `width`), the numbers or expressions of a table of at `most` so many rows."""
        value = self._required(key)
        cells = table_cells(value) if isinstance(value, TableValue) else []
        if not 0 < len(cells) <= most * width or len(cells) % width:
            raise self.wrong(key, f"a table of {width} columns and up to {most:,} rows")
        values = {str(i): each for i, each in enumerate(cells, 1)}
        listed = replace(self, values=values, prefix=f"{self.prefix}{key}.")
        return np.reshape([listed.number(each) for each in values], (-1, width))

    def refs(self, key: str) -> list["Item"]:
        """The objects that a reference, or a sequence of them, names."""
        names = []
        for value in self.sequence(key).values.values():
            if not isinstance(value, Ref):
                raise self.wrong(key, "ref(name)")
            names.append(value.name)
        return [self.project.item(name, f"{self.place}: {key}") for name in names if name]

    def ref(self, key: str) -> "Item":
        """The one object that a reference names."""
        self._required(key)
        if len(found := self.refs(key)) != 1:
            raise self.wrong(key, "one ref(name)")
        return found[0]

    def _required(self, key: str) -> Value:
        if key not in self.values:
            raise self.error(f"{self.prefix}{key} is missing. Give it")
        return self.values[key]

    def wrong(self, key: str, wanted: str) -> InputError:
        """The refusal of a value that makes no sense."""
        return self.error(f"{self.prefix}{key} is {quoted(value_text(self.values[key]))}. Give {wanted}")


def frame_of(item: Item, key: str = "coor_sys", within: tuple[str, ...] = ()) -> Frame:
    """The frame that an attribute names, in the project's global one, which is also the default."""
    if not item.refs(key):
        return ANTENNA_FRAME
    system = item.ref(key)
    if system.name in item.project.frames:
        return item.project.frames[system.name]
    system.check_depth(within)
    system.accept(
        {
            "coor_sys": "origin base x_axis y_axis",
            "coor_sys_euler_angles": "origin base alpha beta gamma",
            "coor_sys_grasp_angles": "origin base theta phi psi",
        },
        "Give the same frame as a coor_sys, by its origin and axes",
    )
    base = frame_of(system, "base", (*within, system.name))
    frame = Frame(base.from_local(system.point("origin")), _axes(system) @ base.axes)
    return item.project.frames.setdefault(system.name, frame)


def _axes(system: Item) -> Floats:
    if system.kind == "coor_sys_euler_angles":
        return euler_axes((system.number("alpha", 0), system.number("beta", 0), system.number("gamma", 0)))
    if system.kind == "coor_sys_grasp_angles":
        theta, phi, psi = (system.number(key, 0) for key in ("theta", "phi", "psi"))
        return euler_axes((phi, theta, psi - phi))
    x, y = system.direction("x_axis", np.eye(3)[0]), system.direction("y_axis", np.eye(3)[1])
    if abs(x @ y) > _MAX_SKEW:
        raise system.error("x_axis and y_axis are not at right angles. Correct one")
    z = unit(cross(x, y))
    return np.array([x, cross(z, x), z])


def frequencies_of(user: Item) -> tuple[float, ...]:
    """In GHz, of an object that has a `frequency`."""
    item = user.ref("frequency")
    quantity = item.kind.removesuffix("_range")
    item.accept(
        {
            "frequency": "frequency_list",
            "wavelength": "wavelength_list",
            "frequency_range": "frequency_range",
            "wavelength_range": "wavelength_range",
        },
        "List the same frequencies in a frequency object",
    )
    read = Item.size if quantity == "wavelength" else _gigahertz
    if item.kind == quantity:
        listed = item.sequence(f"{quantity}_list")
        values = [read(listed, key) for key in listed.values]
    else:
        counter = "number_of_wavelengths" if quantity == "wavelength" else "number_of_frequencies"
        span = item.struct(item.kind, f"start_{quantity}", f"end_{quantity}", counter)
        count = min(max(round(span.number(counter)), 0), _MAX_FREQUENCIES + 1)
        values = np.linspace(read(span, f"start_{quantity}"), read(span, f"end_{quantity}"), count).tolist()
    if not 0 < len(values) <= _MAX_FREQUENCIES:
        raise item.error(f"give from 1 to {_MAX_FREQUENCIES} values")
    if quantity == "wavelength":
        values = [SPEED_OF_LIGHT / each / 1e9 for each in values]
    # A mask names its frequencies by value, so a unit's rounding error must not stay in them.
    return tuple(float(f"{each:.14g}") for each in values)


def _gigahertz(item: Item, key: str) -> float:
    number, symbol = item.scalar(key)
    if symbol not in _FREQUENCIES or number <= 0:
        raise item.error(f"{item.prefix}{key} is no frequency. Give a positive number and a unit such as GHz")
    return number * _FREQUENCIES[symbol]


def shortest_wavelength(user: Item) -> float:
    """In metres, of an object that has a `frequency`."""
    return SPEED_OF_LIGHT / (max(frequencies_of(user)) * 1e9)
