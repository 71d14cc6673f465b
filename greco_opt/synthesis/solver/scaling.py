"""A change of variables under which the objective is nearly round, so that L-BFGS needs few iterations.

It comes from a scalar model of the Hessian, in which a sample's height turns the phase of its current and
does nothing else. The model only steers: values and gradients stay the evaluator's own.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from greco_opt.base.arrays import Complexes, Floats, blocks, phasor, representatives
from greco_opt.base.decibels import DB_PER_NEPER
from greco_opt.em.currents.physical_optics import far_field_adjoint
from greco_opt.em.graph.frozen_channel import Freedom
from greco_opt.mask.margins import margin_slopes
from greco_opt.synthesis.design.symmetry import MAX_MODELLED_VARIABLES
from greco_opt.synthesis.evaluation.loop import Iterate, Loop
from greco_opt.synthesis.solver.objective import Objective
from greco_opt.synthesis.solver.paths import Paths, paths_of
from greco_opt.synthesis.terms.margins import Margins
from greco_opt.synthesis.terms.soft_minimum import SoftMinimum

_MAX_PAIRS = 6_000_000
_MIN_STATIONS = 500
# Curvature, in dB for a square radian of aperture phase, below which the model is not trusted.
_DAMPING = 4.0
# The same, in place of the model, for each dB⁻¹ of sharpness.
_PLAIN_CURVATURE = 3.0


def scaling(objective: Objective, iterate: Iterate, fine: bool, plain: bool = False) -> Floats:
    """(variable, axis): how the design moves for a unit step along each new axis.

    The axes span the design's `basis(fine)`. `plain` measures phase alone, without the model of the margins.
    """
    loop, basis = objective.loop, objective.loop.design.basis(fine)
    phase, first, paths = np.zeros((basis.shape[1],) * 2), 0, dict[int, Paths]()
    # Paths hardly depend on frequency, and the main reflector's own hardly on the beam.
    alike: dict[tuple[int, int], Paths] = {}
    is_surface_alone = loop.design.freedom == Freedom(frozenset([iterate.antenna.nodes[-1].mirror]))
    for channel, forward in iterate.passes.items():
        currents = loop.channels[channel].throughout(forward.source, forward.samples)[0]
        key = id(forward.samples[-1]), 0 if is_surface_alone else iterate.antenna.channels[channel].beam
        if key not in alike:
            alike[key] = paths_of(loop, iterate, channel, currents, fine)
            amplitude = np.linalg.norm(currents[-1].surface, axis=1)
            shares = amplitude * currents[-1].wavenumber ** 2 / amplitude.sum()
            phase += alike[key].products(shares, conjugate=True)
        paths[channel] = replace(alike[key], currents=currents[-1])
    phase /= len(alike)
    for block in loop.design.blocks:
        own = slice(first, first := first + block.basis(fine).shape[1])
        phase[own, own] += block.damping(phase[own, own], fine)
    hessian = basis.T @ (basis.T @ objective.penalty_hessian(iterate)).T
    if plain or paths[channel].of_surface.shape[0] > MAX_MODELLED_VARIABLES:
        factor = linalg.cholesky(hessian + _PLAIN_CURVATURE * (1 + objective.goal.sharpness) * phase)
        return basis @ linalg.lapack.dtrtri(factor)[0]
    hessian += _margin_hessian(loop, iterate, paths, objective.goal)
    for mask, lagrangian in objective.required:
        if price := max(lagrangian.multipliers[0], lagrangian.updated(iterate)[0]):
            hessian += price * _margin_hessian(loop, iterate, paths, mask.least)
    curvatures, axes = linalg.eigh(hessian, phase)
    return basis @ (axes / np.sqrt(np.abs(curvatures) + _DAMPING * objective.penalty.weight))


def _margin_hessian(loop: Loop, iterate: Iterate, paths: Mapping[int, Paths], least: SoftMinimum) -> Floats:
    """The Hessian (mode, mode) of -`least`, from a sample of its stations. `paths` go by channel."""
    term, sharpness, samples = (
        least.term,
        least.sharpness,
        max(each.of_surface.shape[1] for each in paths.values()),
    )
    modes = len(next(iter(paths.values())))
    assert isinstance(term, Margins)
    # Stations some way from the worst come into play within a few iterations, above all on sidelobes.
    margins = term.values(iterate)
    coming = 1 / (2 + sharpness * (margins - margins.min()))
    wanted = min(max(2 * modes, _MIN_STATIONS), max(_MAX_PAIRS // samples, 50))
    stands_for = representatives(coming / coming.sum(), wanted)
    chosen = term.rows[picked := stands_for > 0]
    shares, coming = (least.shares(iterate) * stands_for)[picked], (coming * stands_for)[picked]

    term.adjoint(iterate, np.ones(len(margins)), each := iterate.sensitivity())
    stations, place = loop.stations.take(chosen), np.full(loop.readout.size, -1)
    place[chosen] = np.arange(len(chosen))
    slopes, hessian = np.zeros((modes, len(chosen)), np.complex64), np.zeros((modes,) * 2)
    logarithm = shares / stations.weight / DB_PER_NEPER
    co_slope, other_slope = margin_slopes(stations, iterate.reading.co[chosen], iterate.reading.other[chosen])
    on_terms = loop.readout.adjoint(iterate.reading, each)
    for read, weights in zip(loop.readout.channels.values(), on_terms, strict=True):
        if not len(terms := np.flatnonzero(place[read.rows] >= 0)):
            continue
        rows, directions = place[read.rows[terms]], read.directions[read.direction_of_term[terms]]
        part = np.zeros((modes, len(terms)), np.complex64)
        for channel, factors in read.sources.items():
            own = weights[terms] * (factors[terms] if len(factors) > 1 else factors).conj()
            own *= directions[:, 2:] >= np.cos(loop.reach)
            slope, curvature = _field_slopes(paths[channel], directions, own, shares[rows])
            part += slope
            hessian += paths[channel].products(curvature)
        slopes += part @ sparse.eye_array(len(chosen), dtype=np.float32, format="csr")[rows]
        # A level in dB bends down as the field grows, and up as it turns.
        is_co = (terms < len(read.own)) & loop.readout.is_summed[chosen[rows]]
        sense = np.sign(np.where(is_co | (other_slope[rows] == 0), co_slope[rows], other_slope[rows]))
        bend = logarithm[rows] * sense
        level, turn = part.real.astype(float), part.imag.astype(float)
        hessian += (level * bend) @ level.T - (turn * bend) @ turn.T

    level, coming = slopes.real.astype(float), coming / coming.sum()
    apart = level - (level @ coming)[:, None]
    return hessian + sharpness * (apart * coming) @ apart.T


def _field_slopes(
    paths: Paths, directions: Floats, weights: Complexes, shares: Floats
) -> tuple[Complexes, Complexes]:
    """The slopes (mode, row) of conj(weights)·field, and its curvature (sample,) summed by `shares`."""
    currents = paths.currents
    k, position = currents.wavenumber, currents.samples.surface.position
    strengths, center = currents.surface.astype(np.complex64), position.mean(axis=0)
    phases = (k * (position - center)).astype(np.float32)
    slopes, curvature = np.zeros((len(paths), len(weights)), np.complex64), np.zeros(len(position), complex)
    for block in blocks(len(weights), max(100_000 // len(position), 32)):
        shifted = weights[block] * phasor(directions[block] @ (-k * center))[:, None]
        on_sum = far_field_adjoint(k, directions[block], shifted)[0].conj().astype(np.complex64)
        parts = (strengths @ on_sum.T) * phasor(phases @ directions[block].T.astype(np.float32))
        slopes[:, block] = 1j * k * paths.times(parts)
        curvature += k**2 * (parts @ shares[block].astype(np.float32))
    return slopes, curvature
