"""The table of the whole sphere, against direct sums."""

from functools import partial

import numpy as np
import pytest

from greco_opt import Spec
from greco_opt.base.arrays import unit
from greco_opt.build.case import Case
from greco_opt.em.radiation.sphere import Emitter, SphereTable
from tests.blocked_samples import box, disk, front_fed, struts
from tests.validation.references import K, decibels, error_db

DIRECTIONS = np.vstack([np.eye(3), -np.eye(3), unit(np.random.default_rng(0).normal(size=(13_000, 3)))])


def summed(points, currents, rows, directions, origin):
    return np.exp(1j * K * directions @ (points[rows] - origin).T) @ currents[rows]


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_a_table_of_scattered_sources_is_their_sum(tolerance):
    random, emitters, some = np.random.default_rng(1), [], DIRECTIONS[:300]
    for center, half, count, can_split in (((3, -2, 5), (4, 3, 1), 1200, True), ((0, 2, 9), 0.5, 20, False)):
        points = center + half * random.uniform(-1, 1, (count, 3))
        currents = random.normal(size=(count, 6)).view(complex)
        emitters.append(Emitter(points, partial(summed, points, currents), can_split))
    exact = sum(each.field(slice(None), some, np.zeros(3)) for each in emitters)
    assert error_db(SphereTable(emitters, K, tolerance).field(some), exact) < decibels(tolerance)


def test_a_wide_table_serves_a_tolerance_that_single_precision_cannot_hold():
    points, some = np.array([[-40.0, 0, 0], [40.0, 0, 0]]) * 2 * np.pi / K, DIRECTIONS[:300]
    emitter = Emitter(points, partial(summed, points, np.ones((2, 3), complex)))
    exact = emitter.field(slice(None), some, np.zeros(3))
    assert error_db(SphereTable([emitter], K, 1e-6).field(some), exact) < -70


def test_an_antenna_with_every_kind_of_body_is_read_from_its_table(monkeypatch):
    bodies = [
        disk(9, 3),
        box(9, 2) | {"center": [4, 0, 9]},
        *struts((1.5, 8), 7, 7, 0.5, count=1, first_deg=130),
    ]
    solver, reads, field = Case(Spec(**front_fed(bodies))).solver, [], SphereTable.field
    direct = solver.field(DIRECTIONS[:500], 0)
    monkeypatch.setattr(
        SphereTable, "field", lambda table, each: reads.append(len(each)) or field(table, each)
    )
    assert error_db(solver.field(DIRECTIONS, 0)[:500], direct) < -60
    assert len(DIRECTIONS) in reads
