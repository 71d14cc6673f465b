"""The sums that use a round antenna's symmetry, against those that do not."""

import numpy as np
import pytest

from greco_opt import Spec
from greco_opt.base.arrays import unit
from greco_opt.build.case import Case
from greco_opt.em.graph.graph import Graph
from greco_opt.em.graph.round_field import RoundField
from tests.blocked_samples import centred_dual, front_fed, struts
from tests.validation.references import error_db

ANTENNAS = {
    "front-fed": front_fed(polarization="y"),
    "Cassegrain": centred_dual(24.0, 9.0, 5.0, 25.0, polarization="rhcp"),
    "Gregorian with a strut": centred_dual(24.0, 9.0, 5.0, 25.0, True)
    | {"blockage": struts((3, 11), 11, 9, 0.4, 1)},
}


@pytest.mark.parametrize("count", [60, 1000], ids=["summed", "tabulated"])
@pytest.mark.parametrize("name", ANTENNAS)
def test_rings_give_the_field_of_all_the_samples(name, count, monkeypatch):
    directions = np.vstack([np.eye(3), unit(np.random.default_rng(0).normal(size=(count, 3)))])
    solver = Case(Spec(**ANTENNAS[name])).solver
    by_rings = solver.field(directions, 0)
    assert solver.samples(directions, 0).surface.on_rings
    assert name == "front-fed" or isinstance(solver.graph.analysed.incident(0), RoundField)
    monkeypatch.setattr(Graph, "is_round", lambda *_: False)
    assert error_db(by_rings, Case(Spec(**ANTENNAS[name])).solver.field(directions, 0)) < -60
