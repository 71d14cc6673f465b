"""docs/commands.md, outputs.md and python.md stay in step with the product."""

import inspect
import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest
import typer.main

import greco_opt
from greco_opt.analysis.diagnosis.miss import Cause, Diagnosis
from greco_opt.cli.main import app
from greco_opt.geometry.exchange.export import SURFACE_SUFFIXES
from greco_opt.runs import names
from greco_opt.runs.pattern_files import PATTERN_SUFFIXES
from tests.small_runs import analysis, dish, dual_analysis, study

DOCS = Path(__file__).parents[2] / "docs"


def sections(page):
    """Text by heading."""
    parts = re.split(r"(?m)^#+ (.*)\n", (DOCS / page).read_text(encoding="utf-8"))
    return {heading.strip("`"): text for heading, text in zip(parts[1::2], parts[2::2], strict=True)}


def entries(text):
    """What the first column of the tables has in code type."""
    cells = re.findall(r"(?m)^\| (.*?) \|", text)
    return [entry for cell in cells for entry in re.findall(r"`([^`]+)`", cell)]


def spelt(name, member):
    if not inspect.isfunction(member):
        return name
    return f"{name}({', '.join(key for key in inspect.signature(member).parameters if key != 'self')})"


def test_every_command_and_flag_has_its_place():
    page, commands = sections("commands.md"), typer.main.get_command(app).commands
    assert set(page) - {"Commands"} == set(commands)
    for name, command in commands.items():
        flags = {
            flag for each in command.params for flag in each.opts + each.secondary_opts if flag[0] == "-"
        }
        assert {entry.split()[0] for entry in entries(page[name])} == flags, name
    assert all(f"`{suffix}`" in page["export"] for suffix in SURFACE_SUFFIXES + PATTERN_SUFFIXES)


def test_every_file_of_a_run_is_listed():
    listed = {entry.rstrip("/") for entry in entries(sections("outputs.md")["Files"])}
    written = {path.name for run in (analysis, study) for path in run()[1].folder.iterdir()}
    written |= {
        "subreflector_N.json",
        "subreflector_N.png",
        "excitations.csv",
        "excitations.png",
        "aperture.svg",
    }
    written = {re.sub(r"^map_\d", "map_N", name) for name in written}
    assert listed == written | {names.TOLERANCE, names.BeamFiles("").plane_cut("*"), "inputs", "warm_start"}


@pytest.mark.parametrize("run", [analysis, study])
def test_every_key_of_the_summary_is_listed(run):
    page, summary = sections("outputs.md"), run()[1].summary
    frequency = summary["frequencies"][0]
    for heading, table in {
        "summary.json": summary,
        "A mask": summary["masks"][0],
        "The tightest bound": summary["tightest_bound"],
        "A frequency": frequency,
        "Efficiency": frequency["efficiency"],
        "Illumination": frequency["illumination"],
    }.items():
        assert sorted(entries(page[heading])) == sorted(table), heading
    assert f"This is format {summary['format']}." in page["summary.json"]


def test_every_key_that_a_subreflector_adds_is_listed():
    text, single, dual = (
        sections("outputs.md")["Subreflectors"],
        analysis()[1].summary,
        dual_analysis()[1].summary,
    )
    efficiencies = [each["frequencies"][0]["efficiency"].keys() for each in (dual, single)]
    added = {*(dual.keys() - single.keys()), *(efficiencies[0] - efficiencies[1]), *dual["subreflectors"][0]}
    assert len(added) == 7
    assert all(f"`{key}`" in text for key in added)


def test_every_key_and_cause_of_a_check_and_a_diagnosis_is_listed():
    assert sorted(entries(sections("outputs.md")["The result of `check"])) == sorted(greco_opt.check(dish()))
    page = sections("diagnosis.md")
    assert entries(page["As data"]) == [field.name for field in fields(Diagnosis)]
    assert entries(page["Why a mask is missed"]) == ["cause", *get_args(Cause)]


def test_every_public_name_is_listed_with_its_parameters():
    page = sections("python.md")
    text = "".join(
        text for heading, text in page.items() if heading not in ("NearField", "Pattern", "Result")
    )
    returned = {"NearField", "Pattern", "Result", "Status", "ToleranceResult"}
    public = {spelt(name, getattr(greco_opt, name)) for name in greco_opt.__all__}
    assert {entry.replace("(**keys)", "") for entry in entries(text)} == public - returned
    assert all(f"`{name}`" in text for name in returned)


@pytest.mark.parametrize(
    "name", ["analyze", "assess", "check", "near_field", "optimize", "resume", "status", "tolerance", "work"]
)
def test_help_describes_every_argument_and_the_errors(name):
    text = inspect.getdoc(function := getattr(greco_opt, name))
    described = re.findall(r"(?m)^    (\w+): ", text.split("Args:")[1].split("\n\n")[0])
    assert described == list(inspect.signature(function).parameters)
    assert "InputError" in text.split("Raises:")[1]


def test_every_member_of_a_pattern_and_a_result_is_listed():
    page = sections("python.md")
    for kind, own in (
        (greco_opt.NearField, [field.name for field in fields(greco_opt.NearField)]),
        (greco_opt.Pattern, [field.name for field in fields(greco_opt.Pattern)]),
        (greco_opt.Result, vars(study()[1])),
    ):
        members = dict.fromkeys(own) | dict(vars(kind))
        public = {spelt(name, member) for name, member in members.items() if not name.startswith("_")}
        assert set(entries(page[kind.__name__])) == public


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"(?s)```python\n(.*?)```", (DOCS / "python.md").read_text(encoding="utf-8"))
    exec("\n".join(examples), {})
    written = {path.name for path in tmp_path.iterdir()}
    assert written >= {"unshaped.cut", "unshaped.png", "dish.stl", "shaped.csv", "surface.png"}
