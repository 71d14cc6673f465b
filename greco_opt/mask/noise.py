"""What a ground station sees of the sky and the ground, and its system temperature (docs/noise.md)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.atmosphere import zenith_attenuation_db
from greco_opt.base.decibels import power_db

_AIR_K, _COSMIC_K, _AMBIENT_K = 275.0, 2.73, 290.0
# The galaxy's mean brightness at 408 MHz, and the power of the frequency by which it falls.
_GALAXY_K, _GALAXY_GHZ, _GALAXY_INDEX = 20.0, 0.408, 2.75
# It keeps the air mass finite at the horizon, and is fitted to ITU-R P.676.
_CURVATURE = 0.00115


@dataclass(frozen=True)
class Noise:
    """The spec's `[noise]` and `link.loss_db`. Temperatures are in kelvin."""

    receiver_k: float
    elevations_deg: tuple[float, ...]
    ground_k: float
    attenuation_db: float | None
    """Toward the zenith. None for the standard atmosphere's."""
    up: int
    """1 if +x is the higher side, and otherwise -1."""
    loss_db: float
    least_k: float = 0.0
    """A system temperature that no antenna undercuts at any of the spec's frequencies."""

    def for_frequencies(self, frequencies_ghz: Floats) -> "Noise":
        """The same, with the `least_k` of these."""
        coldest = min(self.ground_k, *(float(self.sky_k(1.0, each)) for each in frequencies_ghz))
        return replace(self, least_k=max(self.system_k(coldest), 1e-3))

    def zeniths(self, elevations_deg: Any) -> Floats:
        """(elevation, 3): the vertical in the antenna frame."""
        angles = np.radians(elevations_deg)
        return np.column_stack([self.up * np.cos(angles), 0 * angles, np.sin(angles)])

    def zenith_attenuation_db(self, frequency_ghz: float) -> float:
        return zenith_attenuation_db(frequency_ghz) if self.attenuation_db is None else self.attenuation_db

    def sky_k(self, sines: Any, frequency_ghz: float) -> Any:
        """The sky's brightness at the elevations that have these sines."""
        air_mass = np.sqrt((1 + _CURVATURE) / (np.square(sines) + _CURVATURE))
        passed = 10 ** (-self.zenith_attenuation_db(frequency_ghz) * air_mass / 10)
        space_k = _COSMIC_K + _GALAXY_K * (_GALAXY_GHZ / frequency_ghz) ** _GALAXY_INDEX
        return _AIR_K * (1 - passed) + space_k * passed

    def brightness_k(self, sines: Floats, frequency_ghz: float) -> Floats:
        """As `sky_k`, and the ground's below the horizon."""
        return np.where(sines > 0, self.sky_k(sines, frequency_ghz), self.ground_k)

    def system_k(self, antenna_k: Any) -> Any:
        """At the receiver, from the antenna's temperature."""
        passed = 10 ** (-self.loss_db / 10)
        return antenna_k * passed + _AMBIENT_K * (1 - passed) + self.receiver_k

    def g_over_t_db(self, gain_dbi: float, antenna_k: float) -> float:
        return gain_dbi - self.loss_db - power_db(self.system_k(antenna_k))
