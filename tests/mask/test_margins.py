import numpy as np
import pytest

from greco_opt.base.limits import Limit
from greco_opt.mask.margins import margins, margins_adjoint
from greco_opt.mask.stations import Stations

ROWS = Stations.at(np.zeros((4, 2)), 0, 0, list(Limit)[:4], [27.0, 34.0, -2.0, 25.0], 2.0)


def test_each_limit_is_positive_where_it_is_met_and_unweighted():
    co, cross = np.full(4, 1j * np.sqrt(1000)), np.full(4, -1 + 0j)
    assert margins(ROWS, co, cross) == pytest.approx([3, 4, -2, 5])


def test_a_zero_field_gives_finite_margins_and_gradients():
    zero = np.zeros(4, complex)
    assert np.isfinite(margins(ROWS, zero, zero)).all()
    assert np.isfinite(margins_adjoint(ROWS, zero, zero, np.ones(4))).all()


def test_every_limit_has_its_adjoint():
    kinds = [each for each in Limit if not each.is_restated]
    rng, rows = np.random.default_rng(0), Stations.at(np.zeros((len(kinds), 2)), 0, 0, kinds, 3.0, 1.0)
    fields, change = rng.normal(size=(2, 2, len(kinds))) + 1j * rng.normal(size=(2, 2, len(kinds)))
    weights, step = rng.normal(size=len(kinds)), 1e-6
    difference = margins(rows, *(fields + step * change)) - margins(rows, *(fields - step * change))
    adjoint = np.array(margins_adjoint(rows, *fields, weights))
    assert np.vdot(adjoint, change).real == pytest.approx(weights @ difference / (2 * step), rel=1e-7)


def test_rows_are_taken_and_joined():
    assert Stations.join(ROWS.take(np.array([3])), ROWS.take(ROWS.level_db > 30)).level_db.tolist() == [
        25,
        34,
    ]
    assert len(Stations.join()) == 0
