import numpy as np
import pytest

import greco_opt
from greco_opt.analysis.powers import Powers
from greco_opt.base.limits import Limit
from greco_opt.build.case import Case
from greco_opt.em.directions import unit_vectors
from greco_opt.em.graph.draft import draft_currents
from greco_opt.em.polarization import ludwig3
from greco_opt.em.radiation.window import Window
from greco_opt.mask.margins import margins
from greco_opt.render.height.canvas import Canvas
from tests.beam_samples import BARE, array, beam, spot, three_beams
from tests.chain_samples import dual


def two_through_a_chain():
    keys = dual(polarization="rhcp")
    feed = keys.pop("feed")
    moved = feed | {"position": np.add(feed["position"], (0, 1.0, 0)), "polarization": "lhcp"}
    return keys | {"beam": [{"name": "a", "feed": feed}, {"name": "b", "feed": moved}]}


HORN = {"kind": "library", "name": "corrugated_horn", "position": [20.0, 0.0, 500.0]}
ANTENNAS = {
    "every kind": BARE
    | {
        "frequencies_ghz": [12.0, 14.0],
        "beam": [beam("a", 40.0), {"name": "b", "feed": HORN}, {"name": "c", "feed": array()}],
    },
    "shadowed": three_beams(blockage=[{"kind": "disk", "center": [300.0, 0.0, 200.0], "diameter": 90.0}]),
    "chain": two_through_a_chain(),
}


@pytest.mark.parametrize("name", ANTENNAS)
def test_each_beam_is_what_its_feed_gives_alone(name):
    spec = greco_opt.Spec(**ANTENNAS[name])
    together, theta, phi = Case(spec), np.linspace(0, 0.2, 40), np.linspace(0, 30, 40)
    for index, table in enumerate(spec.beam):
        alone = greco_opt.with_changes(spec, {"beam": None, "feed": table.feed})
        solver = Case(alone).solver
        for frequency, channel in enumerate(together.antenna.channels.where(beam=index)):
            co = solver.co_cross(theta, phi, frequency)[0]
            assert channel in together.solver._table(unit_vectors(theta, phi), channel)
            assert (
                np.abs(together.solver.co_cross(theta, phi, channel)[0] - co).max() < 1e-3 * np.abs(co).max()
            )


def test_more_beams_draw_no_more_images(monkeypatch):
    drawn, draw = [], Canvas.draw
    monkeypatch.setattr(Canvas, "draw", lambda *arguments: drawn.append(1) or draw(*arguments))
    counts = []
    for count in (2, 8):
        beams = [beam(f"b{index}", y) for index, y in enumerate(np.linspace(-50, 50, count))]
        solver = Case(greco_opt.Spec(**BARE, beam=beams)).solver
        for channel in range(count):
            solver.field(unit_vectors(np.array([0.0, 1.2]), 0.0), channel)
            solver.field(np.eye(3)[2:], channel)
        counts.append(len(drawn))
        drawn.clear()
    assert counts[0] == counts[1]


@pytest.mark.parametrize(("v", "interferers"), [(-0.089, None), (-0.089, ["middle"]), (0.75, None)])
def test_isolation_is_the_least_over_its_whole_region(v, interferers):
    """The last region lies outside the beams' shared grid."""
    mask = spot("cell", v, beams=["north"], interferers=interferers, min_isolation_db=20.0, min_xpd_db=1.0)
    spec = greco_opt.Spec(**three_beams(mask=[mask], analysis={"accuracy_db": -80}))
    case = Case(spec)
    masks, solver = case.masks, case.solver
    [found] = [
        each
        for each in masks.assess(solver.co_cross, Powers(solver)).by_beam
        if each.limit == "min_isolation_db"
    ]
    rows = masks.stations(40)
    rows = rows.take(rows.kind == Limit.ISOLATION)
    theta, phi = (
        np.append(rows.theta, np.radians(found.theta_deg)),
        np.append(rows.phi, np.radians(found.phi_deg)),
    )
    fields = {
        each.name: greco_opt.analyze(spec, np.degrees(theta), np.degrees(phi), beam=each.name).field[0]
        for each in spec.beam
    }
    power = {
        name: np.abs(np.sum(field * ludwig3(theta, phi)[0], axis=1)) ** 2 for name, field in fields.items()
    }
    ratio = np.sqrt(power["north"] / sum(power[name] for name in interferers or ("middle", "south")))
    assert 10 ** (found.value_db / 20) == pytest.approx(ratio[-1], rel=2e-3, abs=2e-3)
    assert ratio[-1] < ratio[:-1].min() * 1.001
    at_stations = margins(rows, *masks.fields(rows, solver.co_cross, Powers(solver)))
    assert 10 ** ((at_stations + 20) / 20) == pytest.approx(ratio[:-1], rel=0.02)


def test_a_second_look_at_a_window_is_interpolated_and_gives_the_same_field():
    solver, random = Case(greco_opt.Spec(**dual())).solver, np.random.default_rng(0)
    directions = unit_vectors(random.uniform(0, 0.15, 3000), random.uniform(0, 7, 3000))
    summed = solver.field(directions, 0)
    assert 0 in solver._table(directions[:500], 0)
    assert np.abs(solver.field(directions[:500], 0) - summed[:500]).max() < 1e-4 * np.abs(summed).max()


def test_a_large_duals_draft_is_within_its_accuracy_and_only_near_the_beam():
    spec = greco_opt.Spec(**dual(480.0, 384.0, 400.0, spacing=160.0))
    draft = Case(greco_opt.with_changes(spec, {"analysis.accuracy_db": -45})).solver
    directions = unit_vectors(np.radians(np.linspace(-1, 1, 41)), 0.5)
    field, exact = (each.field(directions, 0) for each in (draft, Case(spec).solver))
    assert not draft.graph._incident
    assert np.abs(field - exact).max() < 10 ** (-45 / 20) * np.abs(exact).max()
    assert not draft_currents(draft.graph, Window.around(unit_vectors(np.radians([0.0, 8.0]), 0.5)), [0])
