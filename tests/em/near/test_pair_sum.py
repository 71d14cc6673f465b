import numpy as np
import pytest

from greco_opt.em.near.pair_sum import Cone, PairSum
from greco_opt.geometry.rims.ellipse import EllipseRim

K, AXIS = 2 * np.pi, np.array([0.6, 0, 0.8])
RANDOM = np.random.default_rng(5)
SOURCES, TARGETS = RANDOM.uniform(-3, 3, (40, 3)), RANDOM.uniform(-5, 5, (900, 3)) + np.array([4, 0, 20])
CURRENTS, WEIGHTS = (RANDOM.normal(size=(len(each), 3, 2)) @ [1, 1j] for each in (SOURCES, TARGETS))


def exact(sources=SOURCES, targets=TARGETS, currents=CURRENTS):
    rays = targets[:, None] - sources
    distance = np.linalg.norm(rays, axis=-1, keepdims=True)
    wave = 0.25j * K / np.pi * (1 + 1 / (1j * K * distance)) * np.exp(-1j * K * distance) / distance**2
    return np.sum(wave * np.cross(currents, rays), axis=1)


def assert_close(ours, theirs, share):
    assert np.abs(ours - theirs).max() < share * np.abs(theirs).max()


def magnetic(plan, sources=SOURCES, targets=TARGETS, currents=CURRENTS):
    kernel = plan.kernel(sources, targets)
    return kernel.magnetic(kernel.sums(currents))


@pytest.fixture(params=["kept", "worked out again"])
def plan(request, monkeypatch):
    if request.param != "kept":
        monkeypatch.setattr("greco_opt.em.near.pair_sum._MAX_KEPT_PAIRS", 0)
    return PairSum(K, SOURCES, TARGETS)


def test_the_field_is_that_of_the_elements(plan):
    assert_close(magnetic(plan), exact(), 1e-4)


def test_the_adjoint_matches_central_differences(plan):
    kernel = plan.kernel(SOURCES, TARGETS)
    on_currents, on_sources, on_targets = kernel.adjoint(CURRENTS, kernel.sums(CURRENTS), WEIGHTS)
    other = RANDOM.normal(size=CURRENTS.shape) + 0j
    assert_close(np.sum(on_currents * other), np.sum(WEIGHTS * exact(currents=other)), 1e-4)
    steps = 1e-6 * np.eye(len(SOURCES))[:, :, None] * AXIS
    changes = [
        np.sum(WEIGHTS * (exact(SOURCES + step) - exact(SOURCES - step))).real / 2e-6 for step in steps
    ]
    assert_close(on_sources @ AXIS, np.array(changes), 3e-3)
    moved = exact(targets=TARGETS + 1e-6 * AXIS) - exact(targets=TARGETS - 1e-6 * AXIS)
    assert_close(on_targets @ AXIS, np.sum(WEIGHTS * moved, axis=1).real / 2e-6, 3e-3)


def test_a_cone_gives_a_large_mirrors_reflection_from_samples_far_too_few_for_all_pairs():
    """A plane wave on a disk of 400 wavelengths, seen 150 above its middle, is the wave reflected."""
    nodes = EllipseRim(np.zeros(2), (200.0, 200.0)).nodes(K * 0.52, 1e-3)
    sources, up = np.pad(nodes.xy, ((0, 0), (0, 1))), np.tile([0.0, 0, 1], (len(nodes.xy), 1))
    targets = np.column_stack([RANDOM.uniform(-60, 60, (200, 2)), np.full(200, 150.0)])
    currents, wave = 2 * nodes.weight[:, None] * [1 + 0j, 0, 0], np.tile([0, -1.0, 0], (200, 1))
    within, whole = PairSum(K, sources, targets, Cone(up, up, 0.45)), PairSum(K, sources, targets)
    # The cone is cut off where its weight is 0.02.
    assert_close(magnetic(within, sources, targets, currents), wave, 0.03)
    assert np.abs(magnetic(whole, sources, targets, currents) - wave).max() > 0.3
    assert within.pairs < whole.pairs / 2
