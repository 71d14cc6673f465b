"""A small design problem, and ways to run it without a study."""

import numpy as np

import greco_opt
from greco_opt.build.problem import build_search
from tests.small_runs import cone, dish

WAVELENGTH = 0.299792458 / 12


def design(changes=None, mask=None):
    """A 20-wavelength offset dish that must spread its beam over 5°."""
    spec = dish(mask=mask or [cone("beam", 0, 5, min_gain_dbi=23.0)], shaping={"control_points": [7, 7]})
    return greco_opt.with_changes(spec, changes or {})


def finished(search, start="diverging"):
    progress = search.begin({"start": start}, None)
    while not progress.done:
        progress = search.advance(progress, lambda: False)
    return progress


def net_of(search, checkpoint):
    return search.problem.main.surface(checkpoint.design["reflector"])


def solved(spec):
    """The search, and the last state of its trial from the diverging start."""
    search = build_search(spec)
    return search, finished(search)


def dense_gain_dbi(spec, net, widest_deg=5.0):
    angles = np.linspace(0, widest_deg, 41)[:, None], np.arange(0, 360, 2)
    return greco_opt.analyze(spec, *angles, net.to_geomdl()).co_dbi


def assert_gradient(function, heights, step, tolerance):
    """`function` gives a value and its gradient, which is checked along itself and along random moves."""
    gradient = function(heights)[1]
    size = np.linalg.norm(gradient)
    assert size > 0
    for move in (gradient, *np.random.default_rng(11).normal(size=(3, len(heights)))):
        move = move / np.linalg.norm(move)
        slope = (function(heights + step * move)[0] - function(heights - step * move)[0]) / (2 * step)
        assert abs(slope - gradient @ move) < tolerance * size
