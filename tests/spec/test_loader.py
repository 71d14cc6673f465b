import ast
import inspect
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greco_opt.base.errors import GrecoWarning, InputError
from greco_opt.spec.loader import dump_spec, load_spec, with_changes
from greco_opt.spec.messages import tables
from greco_opt.spec.model import Spec, in_metres

RIM = 'rim = { kind = "circle", diameter = 1.0, center = [0.7, 0.0] }'
SURFACE = 'surface = { kind = "paraboloid", focal_length = 0.8 }'
TEXT = f"""\
# Große Antenne, ±3°
format = 1
length_unit = "m"
frequencies_ghz = [12.0]

[reflector]
{SURFACE}
{RIM}

[feed]
kind = "cos_q"
q = 8.0

[shaping]
control_points = [8, 8]

[[mask]]
name = "Zürich"
min_gain_dbi = 26.0
region = {{ kind = "cone", theta_deg = [0.0, 3.0] }}
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "s.toml"

    def load(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_spec(path)

    return load


def with_rim(keys):
    return RIM, f"rim = {{ {keys} }}"


def with_surface(keys):
    return SURFACE, f"surface = {{ {keys} }}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_windows_encodings_with_crlf_load(load, encoding):
    spec = load(TEXT.replace("\n", "\r\n").encode(encoding))
    assert spec == load(TEXT)
    assert spec.mask[0].name == "Zürich"


FAULTS = [
    ("diameter", "diamter", r"reflector\.rim\.diamter is not a known key\. Did you mean diameter\?$"),
    ("diameter", "diameter_mm", r"Did you mean diameter\? Lengths are in length_unit"),
    ("frequencies_ghz", "frequency", r"Did you mean frequencies_ghz\?$"),
    ("[feed]", "[Feed]", r"Feed is not a known key\. Did you mean feed\?$"),
    ("theta_deg", "theta", r'mask #1 \("Zürich"\), region\.theta is not .* theta_deg\?$'),
    ("[8, 8]", "[8, 8]\nfeed.position.xx = [0, 1]", r"shaping\.feed\.position\.xx .* Did you mean x\?"),
    ('kind = "cos_q"', 'type = "cos_q"', r"feed\.type is not a known key\. Did you mean kind\?"),
    ('kind = "cos_q"', "", r"feed\.kind is missing.*gaussian"),
    ('"paraboloid"', '"parabola"', r'reflector\.surface\.kind is "parabola"\. Did you mean "paraboloid"\?'),
    ('"circle"', '"ellipse"', r"diameter is not a known key\. It belongs to kind circle"),
    ("q = 8.0", "q = 8.0\nformat = 1", r"feed\.format .* at the top"),
    ("q = 8.0", "q = 8.0\nseed = 1", r"under \[optimizer\]"),
    ('"m"', '"MM"', r'length_unit is "MM"\. Did you mean "mm"\?'),
    ('length_unit = "m"', "", r"length_unit is missing.*m, cm, mm, in, wavelength"),
    ("diameter = 1.0", "diameter = -1.0", r"reflector\.rim\.diameter is -1\.0\. It must be greater than 0"),
    ("diameter = 1.0", "diameter = nan", r"reflector\.rim\.diameter is nan\. It must be a finite number"),
    ("diameter = 1.0", 'diameter = "1 m"', "a number, without quotes or a unit"),
    ("diameter = 1.0", "diameter = true", "diameter is true"),
    ("diameter = 1.0", f"diameter = 1{'0' * 400}", "diameter is a number of 400 digits"),
    ("26.0", "nan", r"min_gain_dbi is nan\. It must be a finite number\.$"),
    ("[12.0]", "[11.95e9]", r"frequencies_ghz #1: .* If it is in Hz, write 11\.95\.$"),
    ("[12.0]", "[11950]", r"If it is in MHz, write 11\.95\.$"),
    ("[12.0]", "[1500]", r"5,003.* wavelengths across.*frequencies_ghz is in GHz"),
    ("[12.0]", "[-1]", "frequencies_ghz #1: -1 is too low"),
    ("[12.0]", "12.0", "frequencies_ghz is 12.0. It must be a list in square brackets"),
    ("[12.0]", "[]", "frequencies_ghz has 0 values. Give at least 1"),
    ("[12.0]", "[12, 12.0]", "frequencies_ghz: 12 is listed twice"),
    ("[12.0]", str(list(range(1, 200))), "frequencies_ghz has .* Give at most 101"),
    ("[8, 8]", "[90000, 90000]", r"shaping\.control_points #1 is 90000\. It must be at most 64"),
    ("[0.7, 0.0]", "[0.7]", r"center #2 is missing"),
    ("[0.7, 0.0]", "[0,7, 0]", r"center has 3 values\. Give at most 2"),
    ("26.0", "26.0\nmax_gain_dbi = 20", "min_gain_dbi = 26, is above its ceiling"),
    ("26.0", "26.0\nfrequencies_ghz = [14]", "14 GHz, which the spec's frequencies_ghz lacks"),
    ("[[mask]]", "[mask]", r"\[\[mask\]\], with double brackets"),
    ("format = 1", "format = 2\nnovelty = 1", r"format is 2, .* Upgrade greco-opt\.$"),
    ("format = 1", "format = true", "Write format = 1"),
    (RIM, "", "reflector: rim is missing"),
    (RIM, 'rim = "circular"', r"reflector\.rim is \"circular\".*circle"),
    (
        "diameter = 1.0",
        "diameter = 1000",
        r'rim\.diameter .* 40,027\.7 wavelengths .* length_unit \(now "m"\)',
    ),
    ('"m"', '"mm"', r"0\.04.* wavelengths across"),
    ("0.8", "0.0008", "focal_length makes the dish .* times as deep"),
    ("diameter = 1.0", "diameter = 1, hole_diameter = 1", "hole_diameter is 1, .* less than 1"),
    (
        *with_rim('kind = "rectangle", size = [2, 1], rotation_deg = 30, hole_diameter = 1.1'),
        "less than 1\\.",
    ),
    (*with_rim('kind = "superellipse", size = [1, 1], exponent = 1, hole_diameter = 0.8'), "than 0.7071"),
    (*with_rim('kind = "polygon", points = [[0, 0], [3, 0], [0, 3]], hole_diameter = 1.5'), "than 1.414"),
    (*with_surface('kind = "sphere", radius = 1.1'), r"rim reaches 1\.2 .* surface\.radius = 1\.1"),
    (*with_surface('kind = "sphere", radius = 2.0'), r"feed\.position is missing"),
    (*with_rim('kind = "file", path = "absent.rim"'), r"reflector\.rim\.path: there is no file"),
    (*with_rim(r'kind = "file", path = "data\new.rim"'), "backslash escape.*forward slashes"),
    (*with_rim(r'kind = "file", path = "C:\Users\a.rim"'), "line 8 is not valid TOML.*forward slashes"),
    ('"cos_q"', "“cos_q”", "line 11 .* curly quotes"),
    ('"cos_q"', "cos_q", "line 11 .* Put text in quotes"),
    ("q = 8.0", "q = 8,5", "line 12 .* with a point"),
    ("diameter = 1.0", "diameter = 1,5", "line 8 .* with a point"),
    ("diameter = 1.0", "diameter = 1.5 m", "without a unit"),
    ("q = 8.0", "q = .5", "both sides"),
    ("q = 8.0", "q = −8", "plain minus"),
    ("q = 8.0", "q =\u00a08", "non-breaking"),
    ("q = 8.0", "q = 8\nq = 9", "line 13 .* given twice"),
    ("[8, 8]", "[8, 8", "missing comma or ]"),
    ("[8, 8]", "[" * 5000, "nested too deeply"),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named_with_its_cure(load, old, new, message):
    assert old in TEXT
    with pytest.raises(InputError, match=message) as caught:
        load(TEXT.replace(old, new))
    assert "s.toml: " in str(caught.value)
    assert len(str(caught.value)) < 500


def test_a_users_key_cannot_steer_the_terminal(load):
    with pytest.raises(InputError) as caught:
        load(TEXT.replace("q = 8.0", 'q = "\\u001b[2J"\n"\\u001b[31m" = 1'))
    assert "\x1b" not in str(caught.value)


def test_a_decimal_comma_that_is_valid_toml_gets_a_warning(load, recwarn):
    assert load(TEXT.replace("[12.0]", "[10,12]")).frequencies_ghz == (10, 12)
    assert not recwarn
    with pytest.warns(GrecoWarning, match=r"Write \[11\.95\] for one"):
        load(TEXT.replace("[12.0]", "[11,95]"))


def test_paths_are_relative_to_the_spec_with_either_slash(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.rim").write_text("x")
    for written in ('"data/a.rim"', r"'data\a.rim'"):
        (tmp_path / "s.toml").write_text(TEXT.replace(*with_rim(f'kind = "file", path = {written}')), "utf-8")
        assert load_spec(str(tmp_path / "s.toml")).reflector.rim.path == tmp_path / "data" / "a.rim"


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 6), st.text('[]{}=,."\n-0e\\x', max_size=3)))
)
def test_a_damaged_file_gives_a_spec_or_our_error(load, edits):
    text = TEXT
    for at, length, insert in edits[:2]:
        text = text[:at] + insert + text[at + length :]
    try:
        spec = load(text)
    except InputError as error:
        assert "s.toml" in str(error)
    else:
        assert load(dump_spec(spec)) == spec


def keys_of(value, prefix=""):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield f"{prefix}{key}"
        yield from keys_of(item, f"{prefix}{key}.")


FORMAT_1 = Path(__file__).parent / "format_1" / "spec.toml"
ANYTHING = st.recursive(
    st.sampled_from([None, True, 0, -1, 1e-320, 1e308, 10**400, np.nan, 1j, "", "file", "x", b"x", Path()]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "a", 1]), inner),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(list(keys_of(tomllib.loads(FORMAT_1.read_text())))), ANYTHING)
def test_any_value_at_any_key_gives_a_spec_or_our_error(key, value):
    try:
        spec = with_changes(load_spec(FORMAT_1), {key: value})
    except InputError as error:
        assert "Input should" not in str(error)
    else:
        assert Spec(**tomllib.loads(dump_spec(spec))) == spec


def test_a_format_1_spec_keeps_its_meaning():
    spec = in_metres(load_spec(FORMAT_1))
    assert spec.reflector.surface.focal_length == pytest.approx(0.9)
    assert spec.reflector.rim.path == FORMAT_1.parent / "rim.csv"
    assert spec.blockage[1].end == pytest.approx((0, 0, 0.9))
    assert spec.shaping.feed.position.z == pytest.approx((0.88, 0.92))
    assert (spec.feed.taper_angle_deg, spec.feed.polarization) == (28, "rhcp")
    assert [mask.region.kind for mask in spec.mask] == ["countries", "cone", "cut", "polygon"]
    assert spec.mask[2].max_gain_dbi == (10, 0)
    assert (spec.optimizer.method, spec.optimizer.seed) == ("hybrid", 7)


def test_a_spec_is_built_from_python_and_numpy_values(load):
    data = tomllib.loads(TEXT)
    data["frequencies_ghz"] = np.array([12])
    data["reflector"]["rim"] |= {"diameter": np.float32(1), "center": np.array([0.7, 0])}
    data["shaping"]["control_points"] = (np.int64(8), 8)
    data["feed"] = load(TEXT).feed
    assert Spec(**data) == Spec.model_validate(data) == load(TEXT)
    assert Spec.model_validate(Spec(**data).model_dump()) == load(TEXT)
    data["reflector"]["rim"] = {"kind": "file", "path": "a.rim"}
    assert Spec(**data).reflector.rim.path == Path("a.rim")
    for build in (
        lambda: Spec(**data, sead=1),
        lambda: Spec.model_validate({}),
        lambda: Spec.model_validate("a"),
    ):
        with pytest.raises(InputError):
            build()


def test_changes_are_validated_and_leave_the_original(load):
    spec = load(TEXT)
    changed = with_changes(spec, {"optimizer.seed": np.int64(3), "mask.0.weight": 2, "shaping": None})
    assert (changed.optimizer.seed, changed.mask[0].weight, changed.shaping.control_points) == (3, 2, None)
    assert spec == load(TEXT)
    with pytest.raises(InputError, match=r"optimizer\.trials is 0\. It must be at least 1"):
        with_changes(spec, {"optimizer.trials": 0})
    with pytest.raises(InputError, match=r"mask\.3\.weight"):
        with_changes(spec, {"mask.3.weight": 1})


def test_a_dump_reads_back_exactly_and_compactly(load):
    spec = with_changes(load(TEXT), {"mask.0.name": '"[\n 1,\n]\\', "feed.aim": [0.1 + 0.2, -1e-9, 0]})
    assert load(dump_spec(spec)) == spec
    assert "aim = [0.30000000000000004, -1e-09, 0.0]\n" in dump_spec(spec)


def test_loading_imports_nothing_heavy(specs):
    script = (
        "import sys; from greco_opt.spec.loader import load_spec; load_spec(sys.argv[1]);"
        "print(*{'numpy', 'scipy', 'shapely', 'matplotlib', 'optuna'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, specs / "conus.toml"], capture_output=True, check=True
    )
    assert run.stdout.strip() == b""


def test_a_path_will_do_wherever_a_spec_is_wanted(specs):
    path = specs / "flat_top.toml"
    changes = {"optimizer.seed": 3}
    for name in (path, str(path)):
        assert with_changes(name, changes) == with_changes(load_spec(path), changes)
        assert dump_spec(name) == dump_spec(load_spec(path))
    with pytest.raises(InputError, match=r"missing\.toml"):
        with_changes("missing.toml", {})
    with pytest.raises(InputError, match=r"is a dict\. Give a path or a Spec"):
        with_changes({"format": 1}, {})
    with pytest.raises(InputError, match="dict of dotted keys"):
        with_changes(path, "optimizer.seed=3")


@pytest.mark.parametrize("key", ["max_xpd_db", "min_cross_dbi", "min_power_dbw", "max_gain_slope"])
def test_a_key_of_another_meaning_is_not_offered(load, key):
    with pytest.raises(InputError, match="not a known key") as refusal:
        load(TEXT.replace("min_gain_dbi", key))
    assert "Did you mean" not in str(refusal.value)


def test_a_key_with_no_default_in_the_source_is_required():
    """Pydantic before 2.12 let one field's default leak to others of the same annotated type."""
    for _, section in tables(Spec):
        section.model_rebuild()
        for node in ast.parse(inspect.getsource(section)).body[0].body:
            if isinstance(node, ast.AnnAssign) and node.value is None:
                assert section.model_fields[node.target.id].is_required(), (section, node.target.id)
