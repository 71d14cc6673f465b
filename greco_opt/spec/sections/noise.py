"""The `[noise]` table."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from greco_opt.base.conventions import MAX_ATMOSPHERE_GHZ
from greco_opt.spec.fields import Number, Section
from greco_opt.spec.sections.load_case import Link
from greco_opt.spec.sections.settings import Analysis

MAX_ELEVATIONS = 32


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, int | float) else given


_Elevation = Annotated[Number, Field(ge=0, le=90)]
_Kelvin = Annotated[Number, Field(ge=0, le=1e5)]


class Noise(Section):
    """A ground station's receiver and site, from which its system temperature follows the pattern."""

    receiver_k: _Kelvin
    """The receiver's noise temperature, after `link.loss_db`."""
    elevation_deg: Annotated[
        tuple[_Elevation, ...], Field(min_length=1, max_length=MAX_ELEVATIONS), BeforeValidator(_as_list)
    ]
    """Elevations of the z axis, or only one. `min_g_over_t_db` holds at each."""
    ground_k: _Kelvin = 290.0
    """The brightness of all that is below the horizon."""
    zenith_attenuation_db: Annotated[Number, Field(ge=0, le=30)] | None = None
    """The atmosphere's loss straight up. Default: the standard atmosphere's at sea level, up to 50 GHz."""
    up: Literal["+x", "-x"] = "+x"
    """The side of the antenna that is higher."""


def check_noise(
    noise: Noise, link: Link, analysis: Analysis, frequencies_ghz: Sequence[float], is_on_ground: bool
) -> None:
    """Raise ValueError where `[noise]` disagrees with the rest of the spec.

    `is_on_ground` is False with a `[platform]` or a plane wave.
    """
    if link.system_temperature_k is not None:
        raise ValueError("[noise] and link.system_temperature_k both give the temperature. Remove one")
    if not is_on_ground:
        raise ValueError(
            "[noise] is for a ground station with a feed, and this spec has a [platform] or a plane wave. "
            "Remove it, and give link.system_temperature_k"
        )
    for key in ("feed_radiation", "surface_currents"):
        if not getattr(analysis, key):
            raise ValueError(f"[noise] needs the whole pattern, and analysis.{key} is false. Remove one")
    if noise.zenith_attenuation_db is None and max(frequencies_ghz) > MAX_ATMOSPHERE_GHZ:
        raise ValueError(
            f"the standard atmosphere is known up to {MAX_ATMOSPHERE_GHZ:g} GHz. Give "
            "noise.zenith_attenuation_db"
        )
