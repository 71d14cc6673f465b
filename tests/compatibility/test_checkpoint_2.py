"""What release 3a87a87 offered still works, and its studies of duals, beams and arrays still open."""

import json
import shutil
from pathlib import Path

import pytest

import greco_opt
from tests.compatibility import interface
from tests.compatibility.test_format_1 import FORMAT_1, SAME_DB, blank_figures  # noqa: F401

RECORD = Path(__file__).with_name("checkpoint_2")
RELEASED = json.loads((RECORD / "interface.json").read_text())
MARGINS = json.loads((RECORD / "margins.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    parent = tmp_path_factory.mktemp("resumed")
    return {name: greco_opt.resume(shutil.copytree(RECORD / name, parent / name)) for name in MARGINS}


def test_no_name_flag_or_key_is_gone(resumed, tmp_path):
    studies = [result.folder for result in resumed.values()]
    offered = {
        "python": interface.python_names(resumed["finished_dual"]),
        "commands": interface.commands_and_flags(),
        "spec": interface.spec_keys(),
        "outputs": interface.output_keys(
            studies, interface.reported(FORMAT_1 / "analysis", tmp_path), tmp_path
        ),
    }
    assert [line for part, lines in offered.items() for line in set(RELEASED[part]) - set(lines)] == []


@pytest.mark.parametrize("kind", ["dual", "beams", "array"])
def test_a_finished_study_keeps_its_design_and_its_margin(resumed, kind):
    stored, result = greco_opt.load_result(RECORD / f"finished_{kind}"), resumed[f"finished_{kind}"]
    assert result.summary["evaluations"] == stored.summary["evaluations"]
    assert result.surface.ctrlpts == stored.surface.ctrlpts
    assert result.goal_margin_db == pytest.approx(stored.goal_margin_db, abs=SAME_DB)


@pytest.mark.parametrize("kind", ["dual", "beams", "array"])
def test_a_killed_study_resumes_about_as_far_as_the_release_took_it(resumed, kind):
    result = resumed[f"killed_{kind}"]
    assert greco_opt.status(result.folder).state == "finished"
    assert result.required_met is not False
    # These searches are cut so short that they end on no optimum.
    assert result.goal_margin_db >= MARGINS[f"killed_{kind}"] - 0.15
