"""A release had shadows alone, so its folders stay under them. A new folder states its model."""

import shutil
from pathlib import Path

import pytest

import greco_opt
from greco_opt.build.case import Case
from greco_opt.spec.bundle import write_bundle
from tests.compatibility import interface
from tests.small_runs import dish

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")

HERE = Path(__file__).parent
ROD = '\n[[blockage]]\nkind = "cylinder"\nstart = [0, {0}, {1}]\nend = [{2}, {0}, {1}]\ndiameter = {0}\n'


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda *_: None)


def test_a_releases_folder_with_a_strut_is_reported_under_shadows(tmp_path):
    folder = shutil.copytree(HERE / "format_1/analysis", tmp_path / "run")
    for name, lengths in (("spec.toml", (20, 450, 600)), ("design.toml", (0.02, 0.45, 0.6))):
        (folder / name).write_text((folder / name).read_text() + ROD.format(*lengths))
    interface.run_command("report", folder)
    result, margins_db = greco_opt.load_result(folder), {}
    for model in ("shadows", "currents"):
        case = Case(
            greco_opt.with_changes(
                greco_opt.load_spec(folder / "design.toml"), {"analysis.scattering": model}
            )
        )
        margins_db[model] = case.masks.assess(case.solver.co_cross).worst_margin_db
    assert result.summary["model"]["bodies"] == ["shadow"]
    assert result.worst_margin_db == pytest.approx(margins_db["shadows"], abs=0.02)
    assert result.worst_margin_db != pytest.approx(margins_db["currents"], abs=0.05)


def test_a_study_that_a_release_began_goes_on_under_shadows(tmp_path):
    result = greco_opt.resume(shutil.copytree(HERE / "format_1/killed_with_limits", tmp_path / "run"))
    assert result.summary["model"]["scattering"] == "shadows"
    assert greco_opt.load_spec(result.folder / "design.toml").analysis.scattering == "shadows"


def test_a_users_own_spec_and_a_new_folder_have_the_default(tmp_path):
    _, own = (HERE / "format_1/finished/spec.toml").read_text().split("\n", 1)
    (tmp_path / "own.toml").write_text(own)
    write_bundle(dish(), tmp_path)
    for name in ("own.toml", "spec.toml"):
        assert greco_opt.load_spec(tmp_path / name).analysis.scattering == "currents"
