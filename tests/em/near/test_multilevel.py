import numpy as np
import pytest

from greco_opt.em.near.elements import Elements
from greco_opt.em.near.kernel import patch_sum
from greco_opt.em.near.multilevel import MultilevelField, TargetSurface
from greco_opt.em.near.summing import NUMPY_SUM
from greco_opt.geometry.frames import Frame, euler_axes
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.render.raster.wave_sum import near_sum
from tests.validation.direct_chain import K, dipoles, error_db, unit


def scatter(random, count, size):
    position = random.uniform(-size, size, (count, 3)) * (1, 1, 0.1)
    return position, random.normal(size=(count, 3)) + 1j * random.normal(size=(count, 3))


@pytest.mark.parametrize("way", ["numpy", "shader"])
@pytest.mark.parametrize(("size", "distance"), [(0.2, 0.6), (3, 8), (3, 900), (2000, 1e5), (3, 1e9)])
def test_the_sum_is_exact_at_any_distance(request, way, size, distance):
    if way == "shader":
        request.getfixturevalue("opengl")
    random = np.random.default_rng(1)
    position, currents = scatter(random, 900, size)
    points = distance * unit(random.normal(size=(20, 3)))
    field = Elements(K, position, currents, None).field(points, near_sum if way == "shader" else patch_sum)
    exact = np.hstack(dipoles(points[:, None] - position, currents))
    assert error_db(field.T, exact) < (-55 if size > 1000 else -85)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_multilevel_sum_on_a_tilted_bowl(tolerance):
    random = np.random.default_rng(2)
    elements = Elements(K, *scatter(random, 1500, 9), None)
    target = TargetSurface(
        Paraboloid(50), (-20, -30, 45, 30), Frame(np.array([5, 0, -70.0]), euler_axes((20, 15, 0)))
    )
    calls = []

    def counted(*arguments):
        calls.append(len(arguments[2]))
        return patch_sum(*arguments)

    # Pairs that seem dear make it split this small problem as it would a large one.
    field = MultilevelField(
        elements, target, tolerance, NUMPY_SUM._replace(add=counted, seconds_per_pair=1e-6)
    )
    points = target.frame.from_local(target.surface.points(random.uniform([-20, -30], [45, 30], (60, 2))))
    exact = np.hstack(dipoles(points[:, None] - elements.position, elements.surface_currents))
    assert error_db(field.at(points).T, exact) < 20 * np.log10(2 * tolerance)
    assert len(calls) >= 16 and sum(calls) == 1500


def test_threads_change_no_digit(monkeypatch):
    elements = Elements(K, *scatter(np.random.default_rng(3), 1500, 6), None)
    target = TargetSurface(Paraboloid(50), (-20, -20, 20, 20), Frame(np.array([0, 0, -70.0]), np.eye(3)))
    points, fields = target.frame.from_local(target.surface.points(np.array([[1.0, 2], [-15, 9]]))), []
    for threads in (1, 3):
        monkeypatch.setattr("greco_opt.base.threads.thread_share", lambda _, threads=threads: threads)
        fields.append(
            MultilevelField(elements, target, 1e-3, NUMPY_SUM._replace(seconds_per_pair=2e-7)).at(points)
        )
    assert np.array_equal(*fields)
