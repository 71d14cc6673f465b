"""Earth stations' sidelobe envelopes, of the ITU-R and the FCC."""

from dataclasses import dataclass

import numpy as np

from greco_opt.base.arrays import Floats
from greco_opt.base.conventions import EnvelopeName
from greco_opt.mask.regions import chart

S580_MIN_WAVELENGTHS = 50
_FCC_START_DEG = 1.5
# The angle in degrees at which each stretch ends, its gain in dBi at 1°, and its fall in dB a decade.
_STRETCHES: dict[EnvelopeName, list[tuple[float, float, float]]] = {
    "S.465-6": [(48, 32, 25), (180, -10, 0)],
    "S.580-6": [(20, 29, 25), (26.3, -3.5, 0), (48, 32, 25), (180, -10, 0)],
    "FCC-25.209": [(7, 29, 25), (9.2, 8, 0), (48, 32, 25), (180, -10, 0)],
    "FCC-25.209-Ku": [(7, 29, 25), (9.2, 8, 0), (19.1, 32, 25), (180, 0, 0)],
}


@dataclass(frozen=True)
class Segment:
    """A stretch of an envelope: `gain_dbi` - `fall_db` log10 θ between two angles in degrees."""

    start_deg: float
    end_deg: float
    gain_dbi: float
    fall_db: float = 0.0

    def theta_range(self, pointing_error: float) -> tuple[float, float]:
        """The least and greatest θ, in radians, that `pointing_error` (radians) can bring into it."""
        start, end = np.radians([self.start_deg, self.end_deg])
        return max(start - pointing_error, 0.0), min(end + pointing_error, np.pi)

    def level(self, pointing_error: float, points: Floats) -> Floats:
        """The lowest dBi within `pointing_error` of chart points (..., 2)."""
        theta_deg = np.degrees(chart.off_axis(points) + pointing_error)
        # Without pointing error the formula runs on past the segment's ends, where a kink would slow a
        # search.
        theta_deg = theta_deg.clip(self.start_deg / 2, self.end_deg if pointing_error else None)
        return self.gain_dbi - self.fall_db * np.log10(theta_deg)


def start_deg(name: EnvelopeName, wavelengths_across: Floats) -> Floats:
    """The envelope's first angle, for apertures of any D/λ."""
    if name.startswith("FCC"):
        return np.full(np.shape(wavelengths_across), _FCC_START_DEG)
    is_small = (wavelengths_across < 50) & (name == "S.465-6")
    return np.where(
        is_small, np.maximum(2, 114 * wavelengths_across**-1.09), np.maximum(1, 100 / wavelengths_across)
    )


def segments(name: EnvelopeName, wavelengths_across: float) -> list[Segment]:
    """The envelope of an aperture of D/λ = `wavelengths_across`, from its first angle to 180°."""
    start = float(start_deg(name, np.array(wavelengths_across)))
    found = []
    for end, gain, fall in _STRETCHES[name]:
        if start < end:
            found.append(Segment(start, end, gain, fall))
            start = end
    return found


def level(envelope: list[Segment], pointing_error: float, points: Floats) -> Floats:
    """The envelope's dBi at chart points (point, 2), and NaN where it does not apply."""
    theta, lowest = chart.off_axis(points), np.full(len(points), np.nan)
    for segment in envelope:
        start, end = segment.theta_range(pointing_error)
        within = (theta >= start - 1e-12) & (theta <= end + 1e-12)
        lowest[within] = np.fmin(lowest[within], segment.level(pointing_error, points[within]))
    return lowest
