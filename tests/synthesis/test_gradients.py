"""The loop's gradient along random directions, against central differences of the full analysis.

Nothing is switched off: the loop is planned as a trial's last stage plans it, with the default analysis.
Shadows stay where they fall within a step, so a body between two mirrors is not tried: see docs/synthesis.md.
"""

from itertools import product

import numpy as np
import pytest

import greco_opt
from greco_opt.build.problem import build_problem
from greco_opt.mask.stations import Stations
from greco_opt.synthesis.evaluation.planning import plan_loop
from greco_opt.synthesis.terms.margins import Margins
from greco_opt.synthesis.trials.stages import plan_stages
from tests.chain_samples import dual, three_mirrors, unit

pytestmark = pytest.mark.filterwarnings("ignore::greco_opt.GrecoWarning")
LAST_STAGE = plan_stages(True, 1, False, False)[-1]
NET = {"control_points": [5, 5]}
SINGLE = {
    "length_unit": "wavelength",
    "frequencies_ghz": [10.0],
    "reflector": {
        "surface": {"kind": "paraboloid", "focal_length": 20.0},
        "rim": {"kind": "circle", "diameter": 20.0, "center": [14.0, 0.0]},
    },
    "feed": {"kind": "cos_q", "q": 13.0, "position": [0.0, 0.0, 20.0], "aim": [14.0, 0.0, 2.45]},
}


def cell(name, v, **keys):
    corners = [[-0.03, v - 0.025], [0.03, v - 0.025], [0.03, v + 0.025], [-0.03, v + 0.025]]
    return {"name": name, "region": {"kind": "polygon", "uv": corners}} | keys


def antenna(keys, beams=False, body=False, array=False, shaped=True, **shaping):
    """`beams` gives feeds a wavelength either side, and `body` a rod whose shadow differs for each."""
    keys = dict(keys)
    feed = keys.pop("feed")
    place = {key: feed[key] for key in ("position", "aim")}
    first = feed
    if array:
        elements = {"element": {"kind": "cos_q", "q": 4.0}, "offsets": [[-0.8, 0], [0, 0], [0.8, 0.2]]}
        first, shaping = {"kind": "array"} | elements | place, {"feed": {"excitations": "complex"}} | shaping
    if body:
        # Between two mirrors a body's shadow would move with the first, so there it stays near the feed.
        share, half, diameter = (0.12, 0.5, 0.1) if "subreflector" in keys else (0.3, 1.5, 0.3)
        ray = np.subtract(feed["aim"], feed["position"])
        middle, along = feed["position"] + share * ray, half * unit(np.cross(ray, [0, 1, 0]))
        ends = {"start": list(middle - along), "end": list(middle + along)}
        keys["blockage"] = [{"kind": "cylinder", "diameter": diameter} | ends]
        keys["analysis"] = {"scattering": "shadows"}
    if beams:
        moved = [list(np.add(feed["position"], (0, y, 0))) for y in (1.0, -1.0)]
        keys["beam"] = [
            {"name": "a", "feed": first | {"position": moved[0]}},
            {"name": "b", "feed": feed | {"position": moved[1], "polarization": "rhcp"}},
        ]
        v = 0.035 if "subreflector" in keys else -0.045
        keys["mask"] = [
            cell("a", v, beams=["a"], min_gain_dbi=24.0),
            cell("b", -v, beams=["b"], min_gain_dbi=24.0, min_isolation_db=10.0),
        ]
    else:
        keys |= {"feed": first, "mask": [cell("beam", 0, min_gain_dbi=24.0)]}
    keys["subreflector"] = [
        each | {"shaping": NET} if shaped else each for each in keys.get("subreflector", [])
    ]
    return greco_opt.Spec(**keys, shaping=NET | shaping)


def errors(spec, directions=2):
    """By block: the RMS error of the slopes along random directions, and the RMS slope along any."""
    problem, random = build_problem(spec), np.random.default_rng(4)
    design = problem.design
    stations = Stations.join(problem.sparse_stations, problem.masks.band_stations(2.5))
    units = np.concatenate(
        [
            np.full(len(each.nominal), 1.0 if each.freedom.excitations else problem.wavelength)
            for each in design.blocks
        ]
    )
    # A subreflector's net is fine, and so it is bent less.
    sizes = [np.full(len(each.nominal), 0.03 if "sub" in each.name else 0.1) for each in design.blocks]
    start = design.nominal + np.concatenate(sizes) * units * random.normal(size=len(units))
    loop = plan_loop(problem, start, problem.solver(start), stations, LAST_STAGE.tolerance_db)
    iterate = loop.evaluate(start)
    # Weights in proportion to the weaker field keep clear of nulls, where a margin in dB is singular.
    co, other = np.abs(iterate.reading.co), np.abs(iterate.reading.other)
    weights = random.random(len(stations)) * np.where(stations.kind > 1, np.minimum(co, other), co) ** 2
    Margins(stations).adjoint(iterate, weights, total := iterate.sensitivity())
    gradient, found = loop.gradient(iterate, total) * units, {}
    for block in design.blocks:
        own, misses = gradient[design.span(block)], []
        for move in 0.004 * random.choice([-1.0, 1.0], (directions, len(own))):
            step = design.replaced(0 * start, block, move) * units
            ahead, behind = (
                weights @ problem.margins(stations, problem.solver(start + each, is_draft=True))
                for each in (step, -step)
            )
            misses.append((ahead - behind) / 2 - own @ move)
        found[block.name] = np.sqrt(np.mean(np.square(misses))), 0.004 * np.linalg.norm(own)
    return found


PARTS = ("beams", "body", "chain", "array")
CASES = {
    " ".join(np.compress(has, PARTS)) or "plain": antenna(
        dual() if has[2] else SINGLE, has[0], has[1], has[3]
    )
    for has in product([False, True], repeat=4)
}
FREE_FEED = {"position": {"x": [-100, 100], "z": [-100, 100]}}
CASES |= {
    "three mirrors": antenna(three_mirrors()),
    "a still subreflector": antenna(dual(), shaped=False),
    "a still main reflector": antenna(dual(), reflector=False),
    "an array through a still subreflector": antenna(dual(), array=True, shaped=False),
    "excitations alone": antenna(dual(), array=True, shaped=False, reflector=False),
    "phases": antenna(SINGLE, array=True, feed={"excitations": "phase"}),
    "a free feed": antenna(SINGLE, feed=FREE_FEED),
    "a free feed in a chain": antenna(dual(), feed=FREE_FEED),
}
BAND, BOTH = {"bands_ghz": {"x": [9.3, 10.7]}, "frequencies_ghz": None}, {"feed.dual_polarized": True}
SHIFT = {"case": [{"name": "hot", "feed_shift": [0.2, 0, 0.1]}]}
CASES |= {
    name: greco_opt.with_changes(CASES[like], changes)
    for name, like, changes in (
        ("a band", "plain", BAND),
        ("a band of beams and an array", "beams array", BAND),
        ("a band on a chain", "chain", BAND | BOTH),
        (
            "a free feed, and a band whose edges are not listed",
            "a free feed",
            {"bands_ghz": {"x": [9.5, 10.4]}},
        ),
        ("two polarisations of an array", "array", BOTH | SHIFT),
        ("two polarisations of a free feed", "a free feed", BAND | BOTH | SHIFT),
    )
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow) if "beams body chain" in name else name for name in CASES],
)
def test_the_gradient_is_within_one_percent(name):
    misses, slopes = np.array(list(errors(CASES[name]).values())).T
    # The rod shades a sixth of the subreflector, and the loop does not see that shadow slide as it bends.
    assert np.linalg.norm(misses) < (0.05 if "body chain" in name else 0.01) * np.linalg.norm(slopes)
    # A block near its own optimum has little slope, but a fault in it would still show.
    assert (misses < 0.08 * slopes).all()


def test_so_it_is_for_a_mirror_that_a_case_moves_sideways(tmp_path):
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(3, 25, 12), np.linspace(-11, 11, 12)))
    rows = np.column_stack([x, y, 0.2 + 0.005 * y, 0.02 * y, 0.001 * y * y])
    np.savetxt(path := tmp_path / "hot.csv", rows, delimiter=",", header="x,y,dx,dy,dz", comments="")
    changes = {"case": [{"name": "hot", "displacements": {"reflector": path}}], "mask.0.cases": ["hot"]}
    miss, slope = errors(greco_opt.with_changes(CASES["plain"], changes))["reflector"]
    assert miss < 0.01 * slope
