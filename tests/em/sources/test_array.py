from dataclasses import replace

import numpy as np
import pytest

import greco_opt
from greco_opt.build.case import Case
from greco_opt.em.directions import unit_vectors
from greco_opt.geometry.frames import Frame, euler_axes
from tests.beam_samples import BARE, SQUARE, array
from tests.chain_samples import dual

EXCITATIONS = [[0.0, 0.0], [-2.0, 70.0], [-5.0, -130.0], [-1.0, 20.0]]
WEIGHTS = np.array([10 ** (level / 20) * np.exp(1j * np.radians(phase)) for level, phase in EXCITATIONS])
ELEMENTS = {
    "cos_q": {"kind": "cos_q", "q_e": 1.0, "q_h": 3.0},
    "gaussian": {"kind": "gaussian", "taper_db": -8.0, "taper_angle_deg": 50.0},
    "tabulated": {"kind": "library", "name": "circular_waveguide"},
}
EULER_DEG = [0.0, 141.0, 25.0]


def spec_of(feed, **keys):
    return greco_opt.Spec(**BARE | keys | {"feed": feed})


def source_of(**keys):
    return Case(spec_of(array(excitations=EXCITATIONS, **keys))).antenna.source(0)


def mean_gain(far_field):
    """By the midpoint rule, which shares nothing with the array's own."""
    theta, phi = np.meshgrid((np.arange(360) + 0.5) * np.pi / 360, np.arange(48) * np.pi / 24)
    field = far_field(unit_vectors(theta, phi).reshape(-1, 3) @ euler_axes(EULER_DEG))
    return np.average(np.sum(np.abs(field) ** 2, axis=1), weights=np.sin(theta).ravel())


@pytest.mark.parametrize("element", ELEMENTS)
def test_its_gain_integrates_to_one_however_it_is_excited(element):
    source = source_of(element=ELEMENTS[element], euler_deg=EULER_DEG, offsets=np.array(SQUARE) / 2)
    assert mean_gain(source.far_field) == pytest.approx(1, abs=2e-4)
    opposed = source.excited(np.array([1, -1, 1j, -1j]))
    assert mean_gain(opposed.far_field) == pytest.approx(1, abs=2e-4)
    assert opposed.supergain > 1.5
    assert opposed.layout is source.layout


@pytest.mark.parametrize(("element", "spread"), [("cos_q", 1), ("gaussian", 4), ("tabulated", 1)])
def test_its_pattern_is_the_sum_of_its_elements_each_analysed_as_a_feed(element, spread):
    offsets, position = spread * np.array(SQUARE), np.array([5.0, 8.0, 490.0])
    shared = {"euler_deg": EULER_DEG, "polarization": "rhcp"}
    feed = array(element=ELEMENTS[element], offsets=offsets, excitations=EXCITATIONS, position=position)
    alone = [
        spec_of(ELEMENTS[element] | shared | {"position": position + offset @ euler_axes(EULER_DEG)[:2]})
        for offset in offsets
    ]
    sources = [Case(spec).antenna.source(0) for spec in alone]
    power = mean_gain(
        lambda toward: sum(a * each.far_field(toward) for a, each in zip(WEIGHTS, sources, strict=True))
    )
    angles = np.r_[-180:180:5.0, -12:12:0.5], 20.0
    summed = np.tensordot(WEIGHTS, [greco_opt.analyze(spec, *angles).field for spec in alone], 1) / power**0.5
    field = greco_opt.analyze(spec_of(feed | shared), *angles).field
    assert np.abs(field - summed).max() < 1e-3 * np.abs(summed).max()


def test_it_lights_a_chain_as_its_elements_do():
    keys, offsets = dual(), np.array([[-0.6, 0.0], [0.6, 0.2]])
    single = keys["feed"]
    placing = {key: single[key] for key in ("position", "aim")}
    feed = array(
        element={"kind": "cos_q", "q": single["q"]}, offsets=offsets, excitations=EXCITATIONS[:2], **placing
    )
    case = Case(greco_opt.Spec(**keys | {"feed": feed}))
    source, directions = case.antenna.source(0), unit_vectors(np.linspace(-0.2, 0.2, 21), 0.4)
    summed = 0
    for weight, shift in zip(source.excitations, offsets @ source.frame.axes[:2], strict=True):
        moved = single | {key: np.add(point, shift) for key, point in placing.items()}
        summed += weight * Case(greco_opt.Spec(**keys | {"feed": moved})).solver.field(directions, 0)
    assert np.abs(case.solver.field(directions, 0) - summed).max() < 1e-3 * np.abs(summed).max()


def test_the_reference_case_has_its_gains(specs):
    case = Case(greco_opt.load_spec(specs / "feed_array.toml"))
    assert case.masks.assess(case.solver.co_cross).masks[0].value_db == pytest.approx(38.33, abs=0.005)
    source, feed, secondary = case.antenna.source(0), case.antenna.feeds[0], []
    for alone in np.eye(7, dtype=complex):
        antenna = replace(case.antenna, feeds=(replace(feed, sources=(source.excited(alone),)),))
        secondary.append(
            type(case.solver)(antenna, case.solver.settings).co_cross(*np.zeros((2, 1)), 0)[0][0]
        )
    best = secondary @ np.linalg.solve(source.layout.overlaps, np.conj(secondary))
    assert 10 * np.log10(best.real) == pytest.approx(40.02, abs=0.005)


@pytest.mark.parametrize("element", ELEMENTS)
def test_its_fields_stack_and_move(element):
    feed = Case(spec_of(array(element=ELEMENTS[element], excitations=EXCITATIONS))).antenna.feeds[0]
    [source] = feed.placed(Frame(np.array([0.01, 0.0, 0.4]), euler_axes(EULER_DEG))).sources
    rng = np.random.default_rng(0)
    points = rng.uniform(0.1, 0.3, (6, 3)) * (1, 1, 0.1)
    fields, stacked = np.array(source.near_field(points)), np.array(source.element_near_fields(points))
    assert np.tensordot(source.excitations, stacked, (0, 1)) == pytest.approx(fields)
    directions = unit_vectors(np.radians([120.0, 150.0]), 0.1)
    distant = source.near_field(1e5 * directions)[0] * 1e5 * np.exp(1e5j * source.wavenumber)
    assert source.far_field(directions) == pytest.approx(distant, abs=2e-3)
    assert np.tensordot(source.excitations, source.element_far_fields(directions), 1) == pytest.approx(
        distant, abs=2e-3
    )


def test_one_element_is_that_feed():
    single = ELEMENTS["gaussian"]
    fields = [
        greco_opt.analyze(spec_of(feed), [0, 3], 0).field
        for feed in (single, array(element=single, offsets=[[0, 0]]))
    ]
    assert fields[1] == pytest.approx(fields[0], abs=1e-3)
