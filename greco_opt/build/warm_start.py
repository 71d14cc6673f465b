"""An earlier design as the start of a changed spec."""

from pathlib import Path

import numpy as np

from greco_opt.base.conventions import SUBREFLECTOR
from greco_opt.base.errors import InputError, warn
from greco_opt.base.words import counted
from greco_opt.build.reflector import build_reflector, with_surface
from greco_opt.build.subreflectors import build_subreflectors
from greco_opt.formats.shapes.nurbs import Patch, geomdl_patches, geomdl_surface, read_geomdl_json
from greco_opt.geometry.exchange.placed import in_own_frame, read_placed
from greco_opt.geometry.exchange.profiles import as_profile, covers, with_rim
from greco_opt.geometry.rims.rim import Rim
from greco_opt.geometry.surfaces.height_field import HeightField
from greco_opt.geometry.surfaces.net import SplineNet, fit_heights, flat_net
from greco_opt.geometry.surfaces.profile import Profile
from greco_opt.spec.fields import LengthUnit
from greco_opt.spec.model import Spec, in_metres, metres_per, wavelengths_m

# Of the new aperture. With less, the design is more likely in another unit or another place.
_MIN_COVERED = 0.5
# Surfaces that lie this close are the same one.
_SAME_WAVELENGTHS = 1e-3


def load_warm_start(spec: Spec, path: Path, unit: LengthUnit | None) -> tuple[HeightField | None, ...]:
    """Each reflector's start in its own frame, in the order in which the wave meets them.

    Args:
        path: The main reflector's surface. A run's subreflectors lie beside it, under their own names.
        unit: Serves a main surface whose file states none.

    Returns:
        None for a subreflector that is held still, or that has no earlier surface.

    Raises:
        InputError: A surface cannot be read, or lies elsewhere than its reflector.
    """
    if read_placed(path) is not None:
        raise InputError(f"{path.name} is a subreflector. Give --from its run's folder.")
    files = sorted(set(path.parent.glob(SUBREFLECTOR.format("?") + ".json")) - {path})
    count = len(spec.subreflector)
    starts: list[HeightField | None] = [None] * count
    if len(files) == count:
        starts = [_subreflector(in_metres(spec), index, file) for index, file in enumerate(files)]
    elif files:
        warn(
            f"The warm start has {counted(len(files), 'subreflector')}, and the spec has {count}. "
            "Only its main surface is used."
        )
    return (*starts, _main(spec, path, unit))


def _subreflector(spec: Spec, index: int, path: Path) -> HeightField | None:
    table = spec.subreflector[index]
    alone = spec.model_copy(update={"subreflector": (table,)})
    (unshaped,), name = build_subreflectors(alone), f"subreflector #{index + 1}"
    (earlier,) = geomdl_patches(in_own_frame(read_placed(path), unshaped.frame))
    net = _exact(earlier, spec)
    if table.shaping is None:
        xy = unshaped.rim.lattice(20)
        apart = np.inf if net is None else np.abs(net.at(xy).z - unshaped.surface.at(xy).z).max()
        if apart > _SAME_WAVELENGTHS * min(wavelengths_m(spec)):
            warn(
                f"The warm start's {name} differs from the spec's, which is held still, and is not used. "
                "To start from it, add subreflector.shaping."
            )
        return None
    if net is not None and (grown := _grown(net, unshaped.rim)) is not None:
        return grown
    try:
        return _covering(build_subreflectors(alone, [path])[0].surface, unshaped.rim, path)
    except InputError:
        raise InputError(
            f"The warm start's {name} does not cover the rim of the spec's. To start from the main "
            "reflector alone, give --from the run's surface.json."
        ) from None


def _main(spec: Spec, path: Path, unit: LengthUnit | None) -> HeightField:
    unshaped = build_reflector(spec)
    if path.suffix.lower() == ".json" and unit is None and unshaped.rim is not None:
        patches, unit_m = read_geomdl_json(path)
        is_plain = len(patches) == 1 and unit_m in (None, 1.0)
        net = _exact(patches[0], spec) if is_plain else None
        if net is not None and (grown := _grown(net, unshaped.rim)) is not None:
            return grown
    unit_m = None if unit is None else metres_per(unit, spec)
    earlier = with_surface(unshaped, path, spec, unit_m).as_height_field(min(wavelengths_m(spec)))
    return _covering(earlier.surface, unshaped.rim, path)


def _exact(patch: Patch, spec: Spec) -> SplineNet | Profile | None:
    """The surface of a patch that a run wrote."""
    return as_profile(patch, min(wavelengths_m(spec))) or SplineNet.from_geomdl(geomdl_surface(patch))


def _covering(surface: HeightField, rim: Rim | None, path: Path) -> HeightField:
    """A profile is read with its own rim where the spec declares none, and must still reach the spec's."""
    if not isinstance(surface, Profile) or rim is None:
        return surface
    return _grown(surface, rim) or with_rim(surface, rim, str(path))[0]


def _grown(net: SplineNet | Profile, rim: Rim) -> HeightField | None:
    """`net` continued smoothly to a rim that has outgrown it. None if it has not, or by too much."""
    if isinstance(net, Profile):
        xy = rim.lattice(40)
        covered = covers(net, np.hypot(*xy.T))
    else:
        xy = rim.lattice(4 * max(net.heights.shape))
        covered = np.all((xy >= net.bounds[:2]) & (xy <= net.bounds[2:]), axis=-1)
    if covered.all() or covered.mean() < _MIN_COVERED:
        return None
    warn("The rim reaches past the warm start's surface, which is continued smoothly to it.")
    if isinstance(net, Profile):
        return net
    wider = flat_net(rim, (net.heights.shape[0], net.heights.shape[1]))
    return SplineNet(wider.bounds, fit_heights(wider, xy[covered], net.at(xy[covered]).z))
