import numpy as np
import pytest

import greco_opt
from greco_opt.api.outputs import design_findings
from greco_opt.build.case import Case
from greco_opt.report.aperture import aperture_field
from greco_opt.runs.folder import StoredDesign
from tests.small_runs import bent_net, dish

CENTRED = {
    "surface": {"kind": "paraboloid", "focal_length": 500.0},
    "rim": {"kind": "circle", "diameter": 500.0},
}


def field_of(spec, surface=None):
    return aperture_field(design_findings(StoredDesign(Case(spec, surface), None)))


def test_a_paraboloid_has_its_feeds_taper_and_the_phase_of_its_bend():
    spec = dish(reflector=CENTRED)
    aperture = field_of(spec, bent_net(spec, 0.001))
    x, y = aperture.xy.T
    angle = 2 * np.arctan(np.hypot(x, y) / (2 * 0.5))
    assert abs(aperture.field) == pytest.approx(np.cos(angle) ** 13 * np.cos(angle / 2) ** 2, abs=0.02)
    shorter_m = 0.001 * (x * x - y * y) / 0.25**2 * (1 + np.cos(angle))
    assert np.angle(aperture.field, deg=True) == pytest.approx(360 * shorter_m / 0.024983, abs=1)


def test_only_a_pencil_beam_has_the_figure(tmp_path):
    assert field_of(dish(), bent_net(dish(), 0.012)) is None
    result = greco_opt.assess(dish(), tmp_path)
    assert "co-polar phase (deg)" in (tmp_path / "aperture.svg").read_text(encoding="utf-8")
    assert 'id="aperture"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.plot("aperture").axes[0].get_title("left") == "Amplitude, 12 GHz"
