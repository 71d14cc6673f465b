"""Required masks, and masks that shaping cannot reach, judged by a fresh analysis."""

import numpy as np
import pytest

import greco_opt
from greco_opt.build.problem import build_search
from greco_opt.synthesis.checkpoint import misses_required, ranked
from tests.small_runs import cone
from tests.synthesis.designs import dense_gain_dbi, design, finished, net_of, solved

BEAM = cone("beam", 0, 3, min_gain_dbi=26.0)


def zone(level_dbi, **keys):
    region = {"kind": "cut", "phi_deg": 90, "theta_deg": [4.5, 7]}
    return {"name": "skirt", "max_gain_dbi": level_dbi, "region": region, **keys}


def with_skirt(level_dbi, earlier=None):
    """The search and its last state, from the diverging start or else from an `earlier` pair of them."""
    spec = design(mask=[BEAM, zone(level_dbi, required=True)])
    search = build_search(spec, earlier and [net_of(*earlier)])
    return search, finished(search, "given" if earlier else "diverging")


def skirt_dbi(net):
    angles = np.linspace(4.5, 7, 201), 90
    return greco_opt.analyze(design(), *angles, net.to_geomdl()).co_dbi.max()


def test_a_required_ceiling_is_just_met_and_its_price_is_what_a_tighter_one_costs():
    # A price is a slope along one local optimum. A change of level may tip a design into a better one, so
    # the level goes to and fro until it comes back to the same margin.
    search, first = with_skirt(5.0)
    for _ in range(5):
        tighter_search, tighter = with_skirt(4.0, (search, first))
        before, (search, first) = first, with_skirt(5.0, (tighter_search, tighter))
        if abs(first.score_db - before.score_db) < 0.03:
            break
    for checkpoint in (first, search.finish(first, bool)):
        assert -0.005 < 5 - skirt_dbi(net_of(search, checkpoint)) < 0.1
    assert first.score_db == pytest.approx(
        dense_gain_dbi(design(), net_of(search, first), 3).min() - 26, abs=0.02
    )
    price = (first.prices["skirt"] + tighter.prices["skirt"]) / 2
    assert price > 0.01 and first.score_db - tighter.score_db == pytest.approx(price, rel=0.3, abs=0.02)


def test_a_required_floor_is_held_while_the_sidelobes_fall():
    masks = [BEAM | {"required": True}, zone(10.0)]
    search, end = solved(design(mask=masks))
    assert -0.005 < dense_gain_dbi(design(), net_of(search, end), 3).min() - 26 < 0.1
    assert end.prices["beam"] > 1
    assert skirt_dbi(net_of(search, end)) < skirt_dbi(net_of(*solved(design(mask=[BEAM])))) - 3


def test_a_requirement_that_cannot_be_met_gives_the_nearest_design():
    masks = [cone("beam", 0, 3, min_gain_dbi=33.0, required=True), zone(10.0)]
    changes = {"optimizer.effort": 0.5}
    end, alone = (solved(design(changes, some))[1] for some in (masks, masks[:1]))
    assert misses_required(end.score_db)
    assert end.margin_db < 0 and -1e4 + alone.margin_db - 0.5 < end.score_db


def test_any_design_that_meets_its_required_masks_ranks_above_one_that_does_not():
    assert ranked(-300, 0) > ranked(50, 1e-6) > ranked(50, 2) > ranked(40, 2)
    assert misses_required(ranked(500, 1e-6)) and not misses_required(ranked(-300, 0))


SPILLOVER = {
    "name": "back",
    "max_gain_dbi": -10.0,
    "region": {"kind": "cut", "phi_deg": 0, "theta_deg": [100, 115]},
}


@pytest.mark.parametrize(
    ("mask", "cause"),
    [(SPILLOVER, "spillover"), (cone("pure", 0, 5, min_xpd_db=45.0, required=True), "cross-polarisation")],
)
def test_a_miss_that_shaping_cannot_reach_leaves_the_beam_alone(mask, cause):
    beam, changes = cone("beam", 0, 5, min_gain_dbi=23.0), {"optimizer.effort": 0.4}
    with pytest.warns(greco_opt.GrecoWarning, match=f"{mask['name']}.*{cause}"):
        search = build_search(design(changes, [beam, mask]))
    end = finished(search)
    assert end.margin_db < -5
    assert (
        dense_gain_dbi(design(), net_of(search, end)).min() - 23 > solved(design(changes))[1].margin_db - 0.2
    )
