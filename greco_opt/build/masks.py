"""From a spec's `[[mask]]` tables to its masks, in every load case."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from greco_opt.base.conventions import NOMINAL
from greco_opt.base.errors import InputError
from greco_opt.base.limits import Limit
from greco_opt.build.channels import build_channels
from greco_opt.build.mask_parts import MaskBuilder
from greco_opt.build.noise import build_noise
from greco_opt.em.antenna import Antenna
from greco_opt.em.directions import unit_vectors
from greco_opt.em.sources.array import ArraySource
from greco_opt.mask.earth.view import EarthView
from greco_opt.mask.mask import Mask
from greco_opt.mask.masks import Masks
from greco_opt.spec.beams import feeds_of
from greco_opt.spec.model import Spec, case_names, wavelengths_m
from greco_opt.spec.sections.load_case import platform_in
from greco_opt.spec.sections.mask import Platform

# A share of a floor's gain. It is 0.04 dB.
_NOTICEABLE = 0.01
MAX_NOISE_WAVELENGTHS = 1200
_PARTS = ("parts", "band_parts", "homeland_parts")


def build_masks(spec: Spec, diameter_m: float, antenna: Antenna | None = None) -> Masks:
    """The spec's masks, for an aperture of that width.

    Given the spec's `antenna`, they also know whether its arrays put it beyond the aperture limit.

    Raises:
        InputError: A mask cannot be read or seen, or two cannot be met at once.
    """
    if len(is_plane_wave := {feed.kind == "plane_wave" for feed in feeds_of(spec)}) > 1:
        raise InputError(
            "A plane wave's pattern is a cross-section and a feed's is a gain, so their beams cannot be "
            "judged together. Give each kind a spec of its own."
        )
    if spec.noise and (across := diameter_m / min(wavelengths_m(spec))) > MAX_NOISE_WAVELENGTHS:
        raise InputError(
            f"[noise] needs the whole sphere, which is for apertures up to {MAX_NOISE_WAVELENGTHS:,} "
            f"wavelengths, and this one has {across:,.0f}. Give link.system_temperature_k instead."
        )
    channels = build_channels(spec)
    platforms = [platform_in(case, spec.platform) for case in (None, *spec.case)]
    views = {
        each: _view(each, name)
        for name, each in reversed(list(zip(case_names(spec), platforms, strict=True)))
    }
    members = []
    for index, table in enumerate(spec.mask):
        # Cases that share a platform share its regions.
        cases: dict[Platform | None, list[int]] = {}
        for case, name in enumerate(case_names(spec)):
            cases.setdefault(platforms[case], []).extend([case] * (name in (table.cases or [name])))
        built = []
        for platform, own in cases.items():
            with _naming_case(case_names(spec)[own[0]] if own else NOMINAL):
                seen = spec if platform is spec.platform else spec.model_copy(update={"platform": platform})
                built += (
                    [MaskBuilder(seen, index, channels, diameter_m, views[platform], own).build()]
                    if own
                    else []
                )
        joined = {key: tuple(part for each in built for part in getattr(each, key)) for key in _PARTS}
        members.append(replace(built[0], **joined))  # type: ignore[arg-type]
    is_limited = antenna is None or not any(_lights_floors(antenna, mask) for mask in members)
    longest_m = _longest_path_m(antenna) if antenna and channels.bands else 0.0
    by_case = [views[each] for each in platforms]
    return Masks(
        members, channels, diameter_m, by_case, is_plane_wave.pop(), is_limited, longest_m, build_noise(spec)
    )


def _view(platform: Platform | None, case: str) -> EarthView | None:
    with _naming_case(case):
        return EarthView(**platform.model_dump(exclude={"pointing_error_deg"})) if platform else None


@contextmanager
def _naming_case(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"case {name!r}: " * (name != NOMINAL) + str(error)) from None


def _longest_path_m(antenna: Antenna) -> float:
    """The most by which the paths of two parts of the field differ, in any direction that matters."""
    places, paths = antenna.delays(0)
    return float(np.ptp(paths - places[:, 2]) + antenna.reflector.diameter)


def _lights_floors(antenna: Antenna, mask: Mask) -> bool:
    """Whether an array could be steered to add noticeably to a floor by itself, past the reflectors."""
    for part in mask.parts:
        if Limit.FLOOR in part.kinds and isinstance(array := antenna.source(part.channel), ArraySource):
            rows = part.stations(0.25)
            rows = rows.take(rows.kind == Limit.FLOOR)
            field = np.linalg.norm(array.element.far_field(unit_vectors(rows.theta, rows.phi)), axis=1)
            if (len(array.excitations) * field**2 > _NOTICEABLE * 10 ** (rows.level_db / 10)).any():
                return True
    return False
