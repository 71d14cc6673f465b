"""What stands in a wave's way, sorted by the model that each gets (docs/antenna.md)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from greco_opt.base.arrays import Bools, Floats, dot, unit
from greco_opt.em.antenna import Antenna
from greco_opt.em.chain.obstacles import in_beam, intruders
from greco_opt.em.chain.rays import Leg, apparent_source, intersect
from greco_opt.em.sources.source import Source
from greco_opt.geometry.bodies import Cylinder, Disk
from greco_opt.geometry.frames import Frame
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.rims.ellipse import EllipseRim
from greco_opt.geometry.surfaces.height_field import Paraboloid
from greco_opt.render.samples import Illumination
from greco_opt.render.shadow.own_shadow import points_and_normals

MAX_SHEET_WAVELENGTHS = 400.0
"""A wider subreflector or disk in the beam absorbs, since its currents would take many minutes."""
MAX_MAIN_WAVELENGTHS = 1500.0
"""With a wider main reflector every such sheet absorbs, since their waves would need too many samples."""
MAX_ROD_WAVELENGTHS = 20.0
"""The same for a rod's diameter."""
# The rods' length times the square of the main reflector's width, in wavelengths. It is about 2e9 pairs.
_MAX_ROD_COST = 1.5e8
# In wavelengths: the least width of a disk that carries physical optics, and its least gap from a reflector.
_LEAST_PLATE = 1.5
# A rod is at least so many diameters long, and leans so far from the beam, as a sine.
_LEAST_ROD_LENGTH, _LEAST_ROD_LEAN = 3.0, 0.15
# The share of a rod that may stand in the light of a subreflector, as where it holds that one's rim.
_EARLY_SHARE = 0.05
# The share of the feed's power from which its spillover on a later reflector counts.
_SPILT_SHARE = 1e-3
_UP = np.array([0.0, 0, 1])


class Scatterers(NamedTuple):
    """What carries currents besides those of the wave's straight way. Any other body absorbs."""

    mirrors: range
    """The indices of the reflectors that exchange waves. The main one is last, if there are any."""
    in_beam: Sequence[int]
    """Those of them that stand in the outgoing beam."""
    plates: dict[int, HeightReflector]
    """Disks, by their index in the antenna's bodies."""
    rods: dict[int, Cylinder]
    """Likewise."""
    too_large: list[str]
    """The names of those that absorb only because of their size."""


def find_scatterers(antenna: Antenna, legs: Callable[[int], list[Leg]]) -> Scatterers:
    """Sort what stands in the way of any beam. `legs` gives a channel's rays, if there are two reflectors."""
    wavelength, count = min(antenna.wavelengths), len(antenna.reflectors)
    beams = antenna.channels.where(frequency=0)
    plates, rods, too_large = dict[int, HeightReflector](), dict[int, Cylinder](), list[str]()
    for index, body in antenna.round_bodies.items():
        if isinstance(body, Disk) and _is_plate(plate := plate_of(body), antenna, beams):
            plates[index] = plate
        elif isinstance(body, Cylinder) and _is_rod(body, antenna, legs(beams[0]) if count > 1 else []):
            rods[index] = body
    length = sum(each.length for each in rods.values())
    is_dear = length * antenna.reflector.diameter**2 > _MAX_ROD_COST * wavelength**3
    widest = MAX_SHEET_WAVELENGTHS * (antenna.reflector.diameter <= MAX_MAIN_WAVELENGTHS * wavelength)
    for index in sorted(plates.keys() | rods.keys()):
        limit = widest if index in plates else MAX_ROD_WAVELENGTHS * (not is_dear)
        if antenna.round_bodies[index].diameter > limit * wavelength:
            too_large.append(f"blockage #{index + 1}")
            plates.pop(index, None) or rods.pop(index)

    # The first reflector that takes part is the earliest one that is in a wave's way, or that sent that wave.
    shading = in_beam(antenna, with_hole=True)
    firsts = [*shading, *[0] * bool(plates), *[count - 1] * bool(rods)]
    for channel in beams if count > 1 else ():
        for index in range(count):
            firsts += [max(min(index - 1, each), 0) for each in intruders(antenna, legs(channel), index)]
        source = antenna.source(channel)
        firsts += [0 for each in antenna.reflectors[1:] if spilt_share(source, each) > _SPILT_SHARE]
    mirrors = range(min(firsts, default=count), count)
    if wide := [i for i in mirrors[:-1] if antenna.reflectors[i].diameter > widest * wavelength]:
        too_large += [*map(antenna.name, wide), *(f"blockage #{index + 1}" for index in plates)]
        return Scatterers(range(count - bool(rods), count), [], {}, rods, too_large)
    return Scatterers(mirrors, shading, plates, rods, too_large)


def gaps_to_scatterers(antenna: Antenna, found: Scatterers, points: Floats) -> Floats:
    """(point,): metres along +z from each of `points` (point, 3) to the first scatterer, or 0 for none."""
    sheets = [*(antenna.reflectors[each] for each in found.in_beam), *found.plates.values()]
    gaps = [intersect(each, points, np.tile(_UP, (len(points), 1))).distance for each in sheets]
    for rod in found.rods.values():
        along, offsets = rod.end - rod.start, points - rod.start
        toward = (
            np.outer(np.clip(offsets[:, :2] @ along[:2] / (along[:2] @ along[:2]), 0, 1), along) - offsets
        )
        is_under_it = (np.hypot(*toward[:, :2].T) < 0.55 * rod.diameter) & (toward[:, 2] > 0)
        gaps.append(np.where(is_under_it, toward[:, 2], np.inf))
    return np.nan_to_num(np.min([np.full(len(points), np.inf), *gaps], axis=0), posinf=0)


def spilt_share(source: Source, reflector: Reflector) -> float:
    """Roughly the share of a feed's power that it sends toward a reflector. A plane wave has none."""
    if not source.illumination.is_point:
        return 0.0
    if isinstance(reflector, HeightReflector):
        points, normals = points_and_normals(reflector.surface, reflector.rim.survey_points)
        area = normals / normals[:, 2:] @ reflector.frame.axes * (reflector.rim.area / len(points))
        rays = reflector.frame.from_local(points) - source.illumination.vector
    else:
        rays = reflector.points - source.illumination.vector
        area = _UP * np.pi * reflector.diameter**2 / 4 / len(rays)
    squares = dot(rays, rays) + 1e-30
    solid_angles = np.minimum(np.abs(dot(rays, area)) / squares**1.5, 2 * np.pi / len(rays) * 10)
    field = source.far_field(rays / np.sqrt(squares)[:, None])
    return float(dot(field, field.conj()).real @ solid_angles / (4 * np.pi))


def is_under(reflector: Reflector, points: Floats) -> Bools:
    """(point,): whether the reflector cuts the ray along +z from each of `points` (point, 3)."""
    return is_shaded(reflector, points, Illumination(_UP, False))


def is_shaded(reflector: Reflector, points: Floats, light: Illumination) -> Bools:
    """(point,): whether the reflector stands between each of `points` (point, 3) and the `light`."""
    reach = np.linalg.norm(light.vector - points, axis=1) if light.is_point else np.inf
    return intersect(reflector, points, light.toward(points + 1e-12)).distance < reach


def plate_of(disk: Disk) -> HeightReflector:
    """The disk as a flat reflector."""
    rim = EllipseRim(np.zeros(2), (disk.diameter / 2,) * 2)
    return HeightReflector(Paraboloid(math.inf), rim, Frame(disk.center, np.eye(3)))


def _is_plate(plate: HeightReflector, antenna: Antenna, beams: Sequence[int]) -> bool:
    """A disk at the feed stands for the horn itself, which absorbs."""
    from greco_opt.em.chain.clearance import distances

    wavelength = max(antenna.wavelengths)
    least = _LEAST_PLATE * wavelength
    feeds = [
        each.places for each in (antenna.feed(channel).illumination for channel in beams) if each.is_point
    ]
    return bool(
        plate.diameter >= least
        and not is_under(antenna.reflector, plate.points).all()
        and all(distances(each, plate.points, least).min() >= least for each in antenna.reflectors)
        and all(distances(plate, each, least).min() >= wavelength / 2 for each in feeds)
    )


def _is_rod(cylinder: Cylinder, antenna: Antenna, legs: Sequence[Leg]) -> bool:
    """Only the main reflector answers a rod's field, so it may not shade an earlier one."""
    points, lean = cylinder.along(100), math.hypot(*(cylinder.end - cylinder.start)[:2]) / cylinder.length
    if cylinder.length < _LEAST_ROD_LENGTH * cylinder.diameter or lean < _LEAST_ROD_LEAN:
        return False
    for mirror, leg in zip(antenna.reflectors[:-1], legs, strict=False):
        light = apparent_source(leg, mirror)
        rays = unit(points - light.vector + 1e-12) if light.is_point else -light.toward(points)
        reach = np.linalg.norm(leg.start - mirror.center, axis=1).max(initial=0)
        if np.mean(intersect(mirror, points, rays).distance < reach) > _EARLY_SHARE:
            return False
    return not is_under(antenna.reflector, points).all()
