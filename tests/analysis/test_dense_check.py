import numpy as np
import pytest

import greco_opt
from greco_opt import GrecoWarning
from greco_opt.analysis import dense_check as module
from greco_opt.analysis.dense_check import dense_check
from greco_opt.build.case import Case
from greco_opt.em.polarization import CoPolar, co_cross
from tests import chain_samples
from tests.small_runs import cone, dish
from tests.validation import direct_chain

ROUGH = {"accuracy_db": -30}


@pytest.mark.filterwarnings("error")
def test_a_deep_limit_on_a_dual_is_right_whatever_the_accuracy():
    keys = chain_samples.dual(tilt_deg=20.0)
    masks = [cone("cross", 0, 3, max_cross_dbi=0.0), cone("side", 14, 15, max_gain_dbi=-5.0)]
    case = Case(greco_opt.Spec(**keys, mask=masks, analysis=ROUGH))
    # The true error is far less than the accuracy allows, so one of that size is added.
    field = case.solver.field
    case.solver.field = lambda directions, channel: field(directions, channel) + 0.03
    plain, refined = case.masks.assess(case.solver.co_cross), dense_check(case.solver, case.masks)
    sources = direct_chain.sources(keys, density=1.4)
    for index, found in enumerate(refined.masks):
        exact = sum(each.far(direct_chain.directions(found.theta_deg, found.phi_deg)) for each in sources)
        parts = co_cross(exact, CoPolar("x"), *np.radians([found.theta_deg, found.phi_deg]))
        assert found.value_db == pytest.approx(20 * np.log10(np.abs(parts[1 - index])).item(), abs=0.03)
    assert max(abs(a.value_db - b.value_db) for a, b in zip(plain.masks, refined.masks, strict=True)) > 0.03


def test_a_shallow_limit_needs_no_second_analysis(monkeypatch):
    case = Case(dish(mask=[cone("beam", 0, 1, min_gain_dbi=30.0), cone("side", 4, 7, max_gain_dbi=12.0)]))
    monkeypatch.delattr(module, "FieldSolver")
    assert len(dense_check(case.solver, case.masks).masks) == 2


def test_a_margin_that_does_not_settle_is_said_to_be_unsure(monkeypatch):
    monkeypatch.setattr(module, "FINER_ACCURACIES_DB", (-41.0,))
    monkeypatch.setattr(module, "MARGIN_ERROR_DB", 1e-6)
    case = Case(dish(mask=[cone("side", 20, 21, max_gain_dbi=-10.0)], analysis=ROUGH))
    with pytest.warns(GrecoWarning, match="'side' is sure to only"):
        dense_check(case.solver, case.masks)
