"""Starting surfaces without nulls (docs/synthesis.md).

A null inside a coverage is a phase vortex, which no local step removes. A surface whose rays cross
nowhere has none, so each start maps the aperture one to one onto the floors.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from greco_opt.base.arrays import Floats, dot, unit
from greco_opt.em.directions import thinned
from greco_opt.em.sources.source import PointSource, Source
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.net import Net, fit_heights, roughness
from greco_opt.render.samples import Illumination
from greco_opt.synthesis.starts.coverage import BEAM_SIGMA, Coverage

# The start that is no ray map: the warm start if there is one, and otherwise the unshaped surface.
GIVEN = "given"
# Whether the rays keep (1) or swap (-1) their order, along the coverage's long axis and its short one.
_FAMILIES = {"saddle_long": (1, -1), "diverging": (1, 1), "saddle_short": (-1, 1), "converging": (-1, -1)}

_MIN_SPREAD = 0.3
_NO_WIDTH = 0.02


def families(coverage: Coverage, beamwidth: float) -> list[str]:
    """Those that differ. Rays that need not spread along an axis have no order there. `beamwidth` is λ/D."""
    spread_axes = np.count_nonzero(coverage.sigma > _NO_WIDTH * beamwidth)
    return (["diverging"], ["diverging", "converging"], list(_FAMILIES))[spread_axes]


class Lit(NamedTuple):
    """A reflector's net, and how points spread over it are lit."""

    net: Net
    xy: Floats
    """(point, 2)."""
    power: Floats
    """(point,), in proportion to what falls on the part of the aperture that each stands for."""
    toward: Callable[[Floats], Floats]
    """From positions (point, 3) above or below those points to unit vectors against the rays there."""

    @classmethod
    def of(cls, net: Net, rim: Rim, frame: Frame, source: Source) -> Self:
        """All is in the reflector's own `frame`."""
        xy = _fitting_points(net, rim)
        points, (_, dzdx, dzdy) = frame.from_local(net.points(xy)), net.at(xy)
        fields = source.near_field(points)
        # The rays of a reflector or an array stray from their apparent source by as much on a nearby surface.
        rays = (
            source.toward_source(points)
            if isinstance(source, PointSource)
            else source.against_flux(points, fields)
        )
        stray = rays - source.illumination.toward(points)

        def toward(positions: Floats) -> Floats:
            return unit(source.illumination.toward(frame.from_local(positions)) + stray) @ frame.axes.T

        rays = toward(net.points(xy))
        slant = np.abs(rays[:, 2] - dzdx * rays[:, 0] - dzdy * rays[:, 1])
        return cls(net, xy, dot(fields[0], fields[0].conj()).real * slant, toward)


def ray_start(
    lit: Lit, coverage: Coverage, beamwidth: float, family: str, spread: float, mapping: float
) -> Floats:
    """Control heights (along x, along y) of the main reflector that spread its light over the coverage.

    `beamwidth` is λ/D. `spread` scales the rays' fan. `mapping` runs from 0, a plain defocus that matches
    the coverage's second moments, to 1, the geometrical-optics map of power onto it.
    """
    points, power = lit.net.points(lit.xy), lit.power
    # The dim rim gets more than its share, so that its rays don't pile up on the coverage's edge.
    power = (power / power.max()) ** 0.8 + 1e-3
    power /= power.sum()

    aperture = (points - power @ points) @ coverage.axes[:2].T * _FAMILIES[family]
    aperture /= np.sqrt(power @ aperture**2)
    fan = aperture * coverage.sigma
    if mapping:
        fan += mapping * (_transport(aperture, power, coverage) - fan)
    blur = BEAM_SIGMA * beamwidth
    sharpened = np.sqrt(np.maximum(1 - (blur / np.maximum(coverage.sigma, blur)) ** 2, _MIN_SPREAD**2))
    flat = coverage.middle + spread * sharpened * fan
    rays = unit(np.column_stack([flat, np.sqrt(np.maximum(1 - (flat**2).sum(axis=1), 0.01))])) @ coverage.axes
    return reflecting(lit._replace(power=power), rays)


def refocused(net: Net, rim: Rim, old: Illumination, new: Illumination, beam: Floats) -> Floats:
    """Control heights that give a moved feed the same path lengths toward `beam` (3,), up to a constant."""
    xy = _fitting_points(net, rim)
    points = net.points(xy)

    def path(illumination: Illumination) -> Floats:
        return np.linalg.norm(points - illumination.vector, axis=1) - points @ beam

    wanted = path(old)
    wanted += np.mean(path(new) - wanted)
    for _ in range(4):
        points[:, 2] += (path(new) - wanted) / (new.toward(points)[:, 2] + beam[2])
    return net.heights + fit_heights(net, xy, points[:, 2] - net.at(xy).z)


def _fitting_points(net: Net, rim: Rim) -> Floats:
    return rim.lattice(max(36, round(2.5 * rim.diameter / net.feature_size)), with_edge=False)


def _transport(aperture: Floats, power: Floats, coverage: Coverage) -> Floats:
    """Where each aperture point's power goes, from the coverage's middle: (point, 2).

    This is optimal transport by Sinkhorn's iteration. Its map is a gradient, as a reflector's must be, and
    the iteration's blur smooths it over gaps and bays.
    """
    targets = coverage.points - coverage.middle
    scale = max(float(np.sqrt(np.mean(coverage.sigma**2))), 1e-12)
    affinity = aperture @ (targets.T / scale) - 0.5 * ((targets / scale) ** 2).sum(axis=1)
    kernel = np.exp(np.maximum((affinity - affinity.max(axis=1, keepdims=True)) / 0.1, -200))
    few = thinned(np.arange(len(kernel)), 1000)
    sample, pull = kernel[few], np.ones(len(targets))
    for _ in range(150):
        pull = coverage.share / ((power[few] / (sample @ pull)) @ sample)
        pull /= pull.max()
    return kernel @ (pull[:, None] * targets) / (kernel @ pull)[:, None]


def reflecting(lit: Lit, rays: Floats) -> Floats:
    """Control heights whose slopes best send the light along `rays` (point, 3), at the same mean height."""
    net, xy, power = lit.net, lit.xy, lit.power / lit.power.sum()
    height, slopes = net.matrix(xy, (0, 0)), net.matrix(xy, (1, 0), (0, 1))
    weighted = slopes.T * np.tile(np.sqrt(power / power.max()), 2)
    normal = (weighted @ slopes).toarray()
    stiffness = np.trace(normal) / len(normal)
    mean = height.T @ power
    factor = linalg.cho_factor(
        normal + stiffness * (1e-3 * roughness(net, 3).toarray() + np.outer(mean, mean))
    )
    base, change = net.heights.ravel(), np.zeros(net.heights.size)
    for _ in range(4):
        bisector = rays + lit.toward(np.column_stack([xy, height @ (base + change)]))
        wanted = -bisector[:, :2].T / np.copysign(np.maximum(np.abs(bisector[:, 2]), 0.2), bisector[:, 2])
        change = linalg.cho_solve(factor, weighted @ (wanted.ravel() - slopes @ base))
    return (base + change).reshape(net.heights.shape)
