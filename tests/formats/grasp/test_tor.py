"""The readers and writers of .tor and .tci files, and expressions."""

import math
import random

import pytest

from greco_opt import InputError
from greco_opt.formats.grasp.expressions import ExpressionError, evaluate
from greco_opt.formats.grasp.syntax import Quantity, Ref, TableValue
from greco_opt.formats.grasp.tci import Command, read_tci, tci_text
from greco_opt.formats.grasp.tor import TorObject, parse_tor, read_tor, tor_text
from tests.grasp.projects import DISH


def plain(objects):
    return [each[:3] for each in objects]


def test_values_as_files_spell_them():
    text = """a.b  Reflector // (
    ( Size : -0.3D-01m, name : C:\\in\\9m.rim, list : sequence
      ( struct(x: "1 +\n 2"
      mm), ref(), ), /* ) */ nodes : table ( 1 2\n 3 4 ), comment : "a // b", n : 2 GHz// c
    )"""
    assert parse_tor(text, "p")["a.b"] == (
        "a.b",
        "reflector",
        {
            "size": Quantity(-0.03, "m"),
            "name": "C:\\in\\9m.rim",
            "list": [{"x": Quantity("1 + 2", "mm")}, Ref("")],
            "nodes": TableValue("1 2\n 3 4 "),
            "comment": Quantity("a // b"),
            "n": Quantity(2, "GHz"),
        },
        1,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b (\n x : 1 m\n y : 2 )", "line 3: expected a comma"),
        ("a b ( x : 1\n y : 2 )", "line 2: expected a comma"),
        ("a b ( x : 1, X : 2 )", "x is given twice"),
        ("a b ()\na c ()", "line 2: a is on line 1 too"),
        ("a b ( x : struct(y: 1", "cut short"),
        ("a b ( x : " + "sequence(" * 100_000, "nested at most"),
        ("// nothing", "holds no objects"),
    ],
    ids=range(7),
)
def test_malformed_objects_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_tor(text, "p")


def test_a_huge_file_is_refused_unread(tmp_path):
    (tmp_path / "p.tor").write_text(" " * 5_000_001)
    with pytest.raises(InputError, match="limit of 5 MB"):
        read_tor(tmp_path / "p.tor")


def any_value(draw, depth=0):
    match draw.randrange(6 if depth < 3 else 4):
        case 0:
            return Quantity(draw.uniform(-1, 1) * 10 ** draw.randint(-20, 20), draw.choice(["", "mm", "GHz"]))
        case 1:
            return Quantity(draw.choice(["ref(a)/2", " ", "a, (b) // c"]), draw.choice(["", "in"]))
        case 2:
            return Ref(draw.choice(["", "a", "b.c_1"]))
        case 3:
            return draw.choice(["on", "9m.rim", "../a-b.sfc", "struct"])
        case 4:
            return [any_value(draw, depth + 1) for _ in range(draw.randrange(4))]
    return {f"k{index}": any_value(draw, depth + 1) for index in range(draw.randrange(4))}


def test_what_is_written_is_read_back():
    draw = random.Random(0)
    objects = [TorObject(f"o{i}", "c", {f"a{j}": any_value(draw) for j in range(i % 4)}) for i in range(300)]
    assert plain(parse_tor(tor_text(objects, "title"), "p").values()) == plain(objects)


def test_commands_are_read_back(tmp_path):
    commands = [
        Command("po", "get_currents", {"source": [Ref(f"feed_{i}") for i in range(30)], "auto": "on"})
    ]
    text = tci_text(commands, "title")
    assert max(map(len, text.splitlines())) < 80
    (tmp_path / "p.tci").write_text(
        f"FUNCTION a\n//COMMAND OBJECT x y ( &\n//z)\n{text}COMMAND OBJECT late set ()"
    )
    found, others = read_tci(tmp_path / "p.tci")
    assert (plain(found), found[0].line, others) == (plain(commands), 5, {1: "FUNCTION a"})


def test_a_garbled_command_is_not_passed_over(tmp_path):
    (tmp_path / "p.tci").write_text("\n> COMMAND OBJECT po get_currents ()")
    with pytest.raises(InputError, match="line 2: something stands before"):
        read_tci(tmp_path / "p.tci")


def test_damaged_text_is_read_or_refused():
    draw, refused = random.Random(1), 0
    for _ in range(500):
        start = draw.randrange(len(DISH))
        text = (
            DISH[:start] + draw.choice(["", *'(),:"/\n', "/*", "table("]) + DISH[start + draw.randrange(9) :]
        )
        try:
            parse_tor(text, "p")
        except InputError as error:
            assert str(error).startswith("p, line ")
            refused += 1
    assert 100 < refused < 500


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-ref(A)^2.0", -9),
        ("2^3^2", 512),
        ("2^-1 - 8/4/2 - -1", 0.5),
        ("2*atand(1) + SQRT(abs(-16)) + 1.0D1", 104),
        ("atan2d(1, -1) * sind(30) + cos(pi)", 66.5),
    ],
)
def test_expressions(text, value):
    assert evaluate(text, {"A": 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["", "1/0", "sqrt(-1)", "(-8)^0.5", "9^9^9", "1 2", "(1, 2)", "(1", "open(1)", "(" * 99, "-" * 99]
)
def test_bad_expressions_are_refused(text):
    with pytest.raises(ExpressionError):
        evaluate(text, {})


def any_expression(draw, depth=0):
    if depth > 3 or draw.random() < 0.2:
        return repr(value := draw.uniform(0.5, 2)), value
    (a, x), (b, y), (c, z) = (any_expression(draw, depth + 1) for _ in range(3))
    return draw.choice(
        [
            (f"({a}-{b}*{c})", x - y * z),
            (f"({a}/{b}+{c})", x / y + z),
            (f"(-{a}^2-{b}-sin({c}))", -x * x - y - math.sin(z)),
        ]
    )


def test_random_expressions_have_their_values():
    draw = random.Random(2)
    for _ in range(100):
        text, value = any_expression(draw)
        assert evaluate(text, {}) == pytest.approx(value)
