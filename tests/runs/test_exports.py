"""An export replaces only its own earlier files, as it left them."""

import re

import pytest

from greco_opt import GrecoWarning, InputError
from greco_opt.base.errors import warn
from greco_opt.runs.exports import RECORD, staged
from tests.small_runs import analysis, command, dual_analysis

CUTS = {"theta_deg": [0, 1], "phi_deg": [0]}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(path, text, *side_files):
    with staged(path) as scratch:
        for name in (path.name, *side_files):
            scratch.with_name(name).write_text(text)


@pytest.mark.parametrize(
    ("name", "edited", "options"),
    [
        ("a.stl", "a.stl", {}),
        ("a.sfc", "a.rim", {}),
        ("a.csv", "a.csv", CUTS),
        ("a.geojson", "a.geojson", {}),
        ("a.tor", "a.tci", CUTS),
    ],
)
def test_a_hand_edit_and_a_strangers_file_are_kept(tmp_path, name, edited, options):
    result, file = analysis()[1], tmp_path / edited
    file.write_text("mine")
    with pytest.raises(InputError, match=f"{edited} is no earlier export's"):
        result.export(tmp_path / name, **options)
    assert contents(tmp_path) == {edited: b"mine"}
    file.unlink()
    result.export(tmp_path / name, **options)
    file.write_bytes(file.read_bytes() + b"\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{edited} has changed since"):
        result.export(tmp_path / name, **options)
    assert contents(tmp_path) == before


def test_projects_with_like_names_have_files_of_their_own(tmp_path):
    named = set()
    for stem in ("v1.0", "v1-0", "v1_0", "天線", "鏡面"):
        dual_analysis()[1].export(tmp_path / f"{stem}.tor", **CUTS)
        files = set(re.findall(r"file_name +: ([^,\s]+)", (tmp_path / f"{stem}.tor").read_text()))
        assert files and named.isdisjoint(files)
        named |= files


def test_an_untouched_export_is_replaced_after_its_folder_moves(tmp_path):
    write(tmp_path / "old" / "a.sfc", "first", "a.rim")
    folder = (tmp_path / "old").rename(tmp_path / "new")
    write(folder / "a.sfc", "second", "a.rim")
    assert (folder / "a.rim").read_text() == "second"


def test_a_file_that_another_export_needs_is_kept_while_that_one_exists(tmp_path):
    write(tmp_path / "a.sfc", "first", "a.rim")
    write(tmp_path / "a.rim", "first")
    with pytest.raises(InputError, match=r"belongs to the export a\.sfc"):
        write(tmp_path / "a.rim", "second")
    (tmp_path / "a.sfc").unlink()
    write(tmp_path / "a.rim", "second")


@pytest.mark.parametrize("record", ["", "[]", '{"a.csv": 3}', "<<<<<<<"])
def test_a_damaged_record_keeps_every_file(tmp_path, record):
    write(tmp_path / "a.csv", "first")
    (tmp_path / RECORD).write_text(record)
    with pytest.raises(InputError, match="is kept"):
        write(tmp_path / "a.csv", "second")


def test_messages_name_the_users_path(tmp_path):
    path = tmp_path / "a.csv"
    with pytest.warns(GrecoWarning, match=re.escape(f"{path} is odd")), staged(path) as scratch:
        warn(f"{scratch} is odd")
    with pytest.raises(InputError, match=re.escape(f"{path} is bad")), staged(path) as scratch:
        raise InputError(f"{scratch} is bad")


def test_a_near_fields_picture_replaces_none_of_the_users(tmp_path, capsys):
    (tmp_path / "a.png").write_text("mine")
    spec, plane = analysis()[1].folder / "design.toml", ("--x", "0:9:2", "--y", "0:9:2", "--z", "2000")
    status, _, error = command(capsys, "near-field", spec, tmp_path / "a.csv", *plane)
    assert status == 2 and "a.png is no earlier export's" in error
    assert contents(tmp_path) == {"a.png": b"mine"}
