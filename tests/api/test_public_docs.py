"""The written pages on outputs and Python, and the API's docstrings, stay in step with the product."""

import inspect
import re
from pathlib import Path
from typing import get_args

import pytest

import greco_opt
from greco_opt.analysis.diagnosis.miss import Cause
from greco_opt.cli.analysis import export
from greco_opt.geometry.exchange.export import SURFACE_SUFFIXES
from greco_opt.runs import names
from greco_opt.runs.pattern_files import PATTERN_SUFFIXES
from tests.small_runs import analysis, dual_analysis, study

DOCS = Path(__file__).parents[2] / "docs"


def sections(page):
    """Text by heading."""
    parts = re.split(r"(?m)^#+ (.*)\n", (DOCS / page).read_text(encoding="utf-8"))
    return {heading.strip("`"): text for heading, text in zip(parts[1::2], parts[2::2], strict=True)}


def entries(text):
    """What the first column of the tables has in code type."""
    cells = re.findall(r"(?m)^\| (.*?) \|", text)
    return [entry for cell in cells for entry in re.findall(r"`([^`]+)`", cell)]


def unlisted(data, text):
    """The keys of `data` that `text` does not have in code type."""
    return set(data) - set(re.findall(r"`(\w+)`", text))


def row(heading, key):
    """Of a table in outputs.md."""
    return next(line for line in sections("outputs.md")[heading].splitlines() if key in entries(line))


def test_every_format_of_an_export_is_in_its_help():
    assert set(SURFACE_SUFFIXES + PATTERN_SUFFIXES) <= set(export.__doc__.split())


def test_every_file_of_a_run_is_listed():
    listed = {entry.rstrip("/") for entry in entries(sections("outputs.md")["Files"])}
    written = {path.name for run in (analysis, study) for path in run()[1].folder.iterdir()}
    written |= {*names.VECTOR_FILES, *names.of_profiles(1), *names.BeamFiles("").globs(is_array=True)}
    written |= {"subreflector_1.json", "subreflector_1.png", "isolation.png", "inputs", "warm_start"}
    assert listed == {re.sub(r"_\d", "_N", name) for name in written} | {names.TOLERANCE}


@pytest.mark.parametrize("run", [analysis, study, dual_analysis])
def test_every_key_of_the_summary_is_listed(run):
    text, summary = sections("outputs.md")["summary.json"], run()[1].summary
    generated, frequency = sections("output_keys.md"), summary["frequencies"][0]
    optional = {"subreflectors", "bands_ghz", "cases", "beams", "array"}
    assert set(entries(text)) == summary.keys() | optional
    for data, described in [
        (summary["masks"][0], generated["A margin"] + row("summary.json", "masks")),
        (summary["tightest_bound"], generated["The tightest bound"]),
        (summary["model"], row("summary.json", "model")),
        (frequency, generated["Beam figures"] + row("summary.json", "frequencies")),
        (frequency["efficiency"], generated["Efficiency"]),
        (frequency["illumination"], generated["Illumination"]),
        *((each, text) for each in summary.get("subreflectors", ())),
    ]:
        assert not unlisted(data, described)
    assert f"This is format {summary['format']}," in text


def test_every_key_of_a_check_and_every_cause_is_listed():
    heading, checked = "The result of `check", greco_opt.check(study()[0])
    optional = {"bands_ghz", "beams", "array", "noise"}
    assert set(entries(sections("outputs.md")[heading])) == checked.keys() | optional
    assert not any(unlisted(checked[key][0], row(heading, key)) for key in ("frequencies", "masks"))
    assert entries(sections("review.md")["Why a mask is missed"]) == ["cause", *get_args(Cause)]


@pytest.mark.parametrize(
    "name", ["analyze", "assess", "check", "near_field", "optimize", "resume", "status", "tolerance", "work"]
)
def test_help_describes_every_argument_and_the_errors(name):
    text = inspect.getdoc(function := getattr(greco_opt, name))
    described = re.findall(r"(?m)^    (\w+): ", text.split("Args:")[1].split("\n\n")[0])
    assert described == list(inspect.signature(function).parameters)
    assert "InputError" in text.split("Raises:")[1]


def test_every_public_name_and_member_has_a_docstring_for_the_api_page():
    public = [getattr(greco_opt, name) for name in greco_opt.__all__ if name != "__version__"]
    kinds = greco_opt.NearField, greco_opt.Pattern, greco_opt.Result
    members = [each for kind in kinds for name, each in vars(kind).items() if not name.startswith("_")]
    assert [each for each in public + members if not each.__doc__] == []


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"(?s)```python\n(.*?)```", (DOCS / "python.md").read_text(encoding="utf-8"))
    exec("\n".join(examples), {})
    written = {path.name for path in tmp_path.iterdir()}
    assert written >= {"unshaped.cut", "unshaped.png", "dish.stl", "shaped.csv", "surface.png"}
