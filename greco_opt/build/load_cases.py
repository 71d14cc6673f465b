"""From the spec's `[[case]]` tables to load cases, with their tables of displacements read and checked."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from greco_opt.base.arrays import Floats, rms
from greco_opt.base.conventions import NOMINAL
from greco_opt.base.errors import InputError, warn
from greco_opt.em.antenna import LoadCase
from greco_opt.formats.shapes.displacements import read_displacements
from greco_opt.geometry.frames import ANTENNA_FRAME
from greco_opt.geometry.reflector import HeightReflector, Reflector
from greco_opt.geometry.surfaces.height_field import Displacement
from greco_opt.geometry.surfaces.net import SplineNet, fit_heights, flat_net
from greco_opt.spec.model import Spec, metres_per, wavelengths_m
from greco_opt.spec.sections.load_case import mirror_names

# As shares of the mirror's width: how far a table's points may lie from the unshaped surface, and the
# largest displacement that is no mistake of its unit.
_OFF_SURFACE, _LARGEST = 0.02, 0.02
# No part of the mirror may lie farther from the table's points than so many of their wider spacings.
_REACH = 1.5
_NET_SIDES, _POINTS_PER_CONTROL_POINT, _MIN_POINTS = (4, 6, 9, 13, 19, 27, 38), 2.0, 16
# Wavelengths, RMS: a fit that needs no finer net, and one that is poor.
_GOOD_FIT, _POOR_FIT = 3e-4, 5e-3
# Ratios between metres, centimetres, millimetres and inches.
_SCALES = tuple(each**power for each in (1e3, 1e2, 10, 1 / 0.0254, 25.4, 2.54) for power in (1, -1))


def build_load_cases(spec: Spec, unshaped: Sequence[Reflector]) -> tuple[LoadCase, ...]:
    """The nominal case and the others, for a spec in metres whose reflectors these are.

    Raises:
        InputError: A table is bad, covers only part of its mirror, or is in another frame or unit.
    """
    cases, wavelength, mirrors = (
        [LoadCase(NOMINAL)],
        min(wavelengths_m(spec)),
        mirror_names(len(unshaped) - 1),
    )
    for table in spec.case:
        unit, displacements = metres_per(table.length_unit or "m", spec), {}
        for name, path in (table.displacements or {}).items():
            mirror = mirrors.index(name)
            try:
                displacements[mirror] = _displacement(
                    path, unit, unshaped[mirror].as_height_field(wavelength), wavelength
                )
            except InputError as error:
                raise InputError(f"case {table.name!r}, displacements.{name}: {error}") from None
        cases.append(
            LoadCase(table.name, displacements, np.array(table.feed_shift) if table.feed_shift else None)
        )
    return tuple(cases)


def _displacement(path: Path, unit: float, mirror: HeightReflector, wavelength: float) -> Displacement:
    places, moves = read_displacements(path, unit)
    if len(places) < _MIN_POINTS:
        raise InputError(
            f"{path} has {len(places)} points. Give at least {_MIN_POINTS}, all over the mirror."
        )
    if fault := _misfit(places, mirror):
        raise InputError(f"{path} {fault}. {_cause(places, mirror)}.")
    if (largest := np.abs(moves).max()) > _LARGEST * mirror.diameter:
        raise InputError(
            f"{path} moves the mirror by {largest:.3g} m, {largest / mirror.diameter:.0%} of its width. "
            "State the unit of the displacements in the header, as in dz_mm, and check that they are not "
            "positions."
        )
    xy = places[:, :2] + moves[:, :2]
    near = KDTree(mirror.rim.lattice(60)).query(xy)[0] < mirror.diameter / 15
    xy, moves = xy[near], moves[near]
    for side in _NET_SIDES:
        net = flat_net(mirror.rim, (side, side))
        heights = fit_heights(net, xy, moves)
        error = rms(net.matrix(xy, (0, 0)) @ heights[..., 2].ravel() - moves[:, 2]) / wavelength
        if error < _GOOD_FIT or (1.45 * side) ** 2 * _POINTS_PER_CONTROL_POINT > len(xy):
            break
    if error > _POOR_FIT:
        warn(
            f"{path}: a smooth surface follows its dz only to {error * wavelength * 1e3:.2g} mm RMS. Give "
            "more points, and only those of the reflecting face."
        )
    along_x, along_y, along_z = (SplineNet(net.bounds, each) for each in np.moveaxis(heights, -1, 0))
    return Displacement(along_z, (along_x, along_y) if moves[:, :2].any() else None)


def _misfit(places: Floats, mirror: HeightReflector) -> str | None:
    """How points (point, 3), whose z may be NaN, fail to describe the mirror. None if they do."""
    rim, xy = mirror.rim, places[:, :2]
    inside = KDTree(lattice := rim.lattice(40)).query(xy)[0] < rim.diameter / 40
    if inside.sum() < _MIN_POINTS / 2:
        return (
            f"spans x = {xy[:, 0].min():.4g} to {xy[:, 0].max():.4g} m, and hardly a point lies on the mirror"
        )
    if (off := rms(places[inside, 2] - mirror.surface.at(xy[inside]).z)) > _OFF_SURFACE * rim.diameter:
        return f"lies {off:.3g} m off the mirror"
    tree = KDTree(np.unique(xy[inside], axis=0))
    spacing = np.quantile(tree.query(tree.data, 5)[0][:, -1], 0.9)
    if (
        bare := tree.query(lattice)[0] > min(max(_REACH * spacing, rim.diameter / 25), rim.diameter / 4)
    ).any():
        x, y = lattice[bare].mean(axis=0)
        return (
            f"leaves {math.ceil(100 * bare.mean())}% of the mirror bare, about x = {x:.3g} m, y = {y:z.3g} m"
        )
    return None


def _cause(places: Floats, mirror: HeightReflector) -> str:
    """The change of unit or frame that would make the points fit, or else that more are needed."""
    if (
        mirror.frame is not ANTENNA_FRAME
        and not np.isnan(places).any()
        and not _misfit(mirror.frame.to_local(places), mirror)
    ):
        return "It fits in the antenna frame. Give it in the subreflector's own frame"
    for scale in _SCALES:
        if not _misfit(places / scale, mirror):
            return (
                f"It fits if its lengths are {scale:.4g} times too large, so its unit is wrong. State the "
                "unit in its header, as in x_mm, or as the case's length_unit"
            )
    middle = (places[:, :2].min(axis=0) + places[:, :2].max(axis=0)) / 2
    if not _misfit(
        np.column_stack([places[:, :2] + mirror.rim.center - middle, np.full(len(places), np.nan)]), mirror
    ):
        x, y = mirror.rim.center
        return (
            "It has the mirror's size, in another frame. Use the mirror's own, in which the rim's centre is "
            f"at x = {x:.4g} m, y = {y:.4g} m"
        )
    return "Give displacements all over the mirror, in its own frame"
