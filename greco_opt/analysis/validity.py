"""Where a spec leaves the range in which physical optics can be trusted (docs/validation.md)."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from greco_opt.analysis.body_warnings import body_warnings, middle_width
from greco_opt.analysis.defocus import defocus_warnings
from greco_opt.analysis.horns import directivity, horn_warnings
from greco_opt.base.arrays import dot
from greco_opt.base.decibels import power_db
from greco_opt.base.words import some_beams
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.checks import chain_warnings
from greco_opt.em.solver import FieldSolver
from greco_opt.em.sources.array import ArraySource
from greco_opt.em.sources.patterns.spherical_waves import spherical_waves
from greco_opt.em.sources.source import TabulatedSource
from greco_opt.render.height.scene import HeightScene
from greco_opt.render.scenes import PlacedScene
from greco_opt.render.survey import Survey

# A disk of 4.8 wavelengths is the smallest reflector that has been checked against a full-wave solution.
SMALLEST_WAVELENGTHS = 4.5
GRAZING_DEG = 80.0
MAX_SUPERGAIN_DB = 6.0

_LOST_SHARE = 1e-4
_ACROSS, _SHADOW_ACROSS = 12, 60
_MAX_RAYS = 150
# Shares of the surface that must be affected before it is worth saying.
_GRAZING_SHARE, _BOUNCING_SHARE = 0.05, 0.03
# A horn of directivity G is about √(G/0.6)·λ/π wide, so its far zone 2d²/λ starts at this times G·λ.
_FAR_ZONE = 2 / (0.6 * math.pi**2)


def validity_warnings(solver: FieldSolver) -> list[str]:
    """One line for each approximation that this antenna strains. Empty for an ordinary one."""
    antenna = solver.antenna
    if len(antenna.feeds) == 1:
        return [*_of_beam(solver, 0), *horn_warnings(solver)]
    # Lines that differ only in their figures are said once, with the figures of the first beam named.
    found: dict[str, tuple[str, list[str]]] = {}
    for beam, name in enumerate(antenna.beam_names):
        for message in _of_beam(solver, antenna.channels.where(beam=beam)[0]):
            found.setdefault(re.sub(r"(?<![#\d])[\d.]+", "", message), (message, []))[1].append(name)
    lines = [
        f"{some_beams(names)}: " * (len(names) < len(antenna.feeds)) + each for each, names in found.values()
    ]
    return [*lines, *horn_warnings(solver)]


def _of_beam(solver: FieldSolver, channel: int) -> list[str]:
    antenna = replace(solver.antenna, feeds=(solver.antenna.feed(channel),))
    surveys = [solver.scene(channel, mirror).survey(_ACROSS) for mirror in range(len(antenna.reflectors))]
    if any(len(lit.position) < 3 for lit in surveys):
        return ["The light grazes the whole reflector, where physical optics does not hold. Move the feed."]
    if solver.settings.is_full_wave:
        return [*defocus_warnings(solver, channel), *_near_zone(antenna, surveys[0])]
    is_followed = len(solver.graph.scatterers.mirrors) > 1
    messages = (
        list(chain_warnings(antenna, solver.graph.legs(channel), is_followed)) if len(surveys) > 1 else []
    )
    for mirror, lit in enumerate(surveys):
        for check in (_size, _grazing, _bounces):
            messages += check(antenna, mirror, lit)
    messages += body_warnings(solver.graph, antenna, surveys)
    messages += defocus_warnings(solver, channel)
    return [*messages, *_near_zone(antenna, surveys[0]), *_array(solver, channel)]


def _size(antenna: Antenna, mirror: int, lit: Survey) -> Iterator[str]:
    points = lit.position if antenna.reflectors[mirror].rim is not None else antenna.reflector.points
    width = middle_width(points) / max(antenna.wavelengths)
    if width < SMALLEST_WAVELENGTHS:
        yield (
            f"{antenna.name(mirror).capitalize()} is only {width:.2g} wavelengths wide. "
            f"Below {SMALLEST_WAVELENGTHS:g}, physical "
            "optics and edge currents lose accuracy: confirm the result with a full-wave solver."
        )


def _grazing(antenna: Antenna, mirror: int, lit: Survey) -> Iterator[str]:
    share = np.count_nonzero(lit.cosine < math.cos(math.radians(GRAZING_DEG))) / len(lit.position)
    if share > _GRAZING_SHARE:
        yield (
            f"Light arrives at a grazing angle, over {GRAZING_DEG:g}° from the normal, on about "
            f"{share:.0%} of {antenna.name(mirror)}. Physical optics is unreliable there."
        )


def _bounces(antenna: Antenna, mirror: int, lit: Survey) -> Iterator[str]:
    rays = lit.reflected
    # A ray steeper than every part of the surface cannot come back to it.
    reflector = antenna.reflectors[mirror]
    upright = (lit.normal @ reflector.frame.axes[2]).min()
    steepest = math.sqrt(max(1 - upright**2, 0)) if upright > 0 else 1.0
    low = np.flatnonzero(rays @ reflector.frame.axes[2] < steepest)
    if not len(low):
        return
    tried = low[:: len(low) // _MAX_RAYS + 1]
    facing = rays[tried] @ lit.normal.T
    gap = dot(lit.position, lit.normal) - lit.position[tried] @ lit.normal.T
    distance = gap / np.minimum(facing, -1e-9)
    miss = lit.position[tried, None] + distance[..., None] * rays[tried, None] - lit.position
    # Each point stands for a small disk, which a ray may strike on its lit side.
    strikes = (facing < -1e-9) & (distance > 0.05 * reflector.diameter) & (dot(miss, miss) < lit.area / 2)
    share = strikes.any(axis=1).mean() * len(low) / len(rays)
    if share > _BOUNCING_SHARE:
        yield (
            f"About {share:.0%} of the reflected rays strike {antenna.name(mirror)} again. "
            "Multiple reflections are not modelled, so the pattern lacks them."
        )


def _near_zone(antenna: Antenna, lit: Survey) -> Iterator[str]:
    feed, name = antenna.feed(0), antenna.name(0)
    sources = [each.element if isinstance(each, ArraySource) else each for each in feed.sources]
    tabulated = [each for each in sources if isinstance(each, TabulatedSource)]
    if feed.frame is None or not tabulated:
        return
    distance = np.linalg.norm(lit.position - feed.frame.origin, axis=1).min()
    zones = [
        _FAR_ZONE * 2 * math.pi / each.wavenumber * directivity(each, feed.frame.axes) for each in tabulated
    ]
    source = tabulated[int(np.argmax(zones))]
    if source.has_near_field:
        if (share := spherical_waves(source.table).share_above(source.wavenumber * distance)) > _LOST_SHARE:
            yield (
                f"{name.capitalize()} is only {distance:.3g} m from the feed, which is too near for "
                f"spherical waves that hold {power_db(share):.0f} dB of its power. Those keep their far "
                "field. Check feed.phase_center, or move the feed away."
            )
    elif distance < max(zones):
        far, near = (
            each.near_field(lit.position)[0] for each in (source, replace(source, has_near_field=True))
        )
        error_db = power_db(np.sum(np.abs(near - far) ** 2) / np.sum(np.abs(near) ** 2))
        yield (
            f"{name.capitalize()} is {distance:.3g} m from the feed, whose far zone starts at about "
            f"{max(zones):.3g} m. A tabulated far field misses the near-zone phase and taper, and errs there "
            f"by {error_db:.0f} dB of the field. Set near_field = true in the feed's table."
        )


def _array(solver: FieldSolver, channel: int) -> Iterator[str]:
    arrays = [each for each in solver.antenna.feed(channel).sources if isinstance(each, ArraySource)]
    if not arrays or len(arrays[0].excitations) == 1:
        return
    if (supergain_db := power_db(max(each.supergain for each in arrays))) > MAX_SUPERGAIN_DB:
        yield (
            f"The array is superdirective: its elements cancel, and radiate {supergain_db:.1f} dB less than "
            "they would apart. Mutual coupling and losses, which are not modelled, will change its gain."
        )
    scene = solver.scene(channel, 0)
    scene = scene.local if isinstance(scene, PlacedScene) else scene
    if (
        isinstance(scene, HeightScene)
        and scene.shadows
        and scene.shadows.causes(scene.rim.lattice(_SHADOW_ACROSS))[0].any()
    ):
        yield (
            "A body stands in the array's light. Its shadow is cast from the array's middle, where in truth "
            "each element casts its own, so the sidelobes are less sure than analysis.accuracy_db."
        )
